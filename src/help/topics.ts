/**
 * The doc comments of the public names. `deno task build:reference` copies them into reference.jsonl,
 * because a program that imports Cistern by URL or as a package cannot read them from the source.
 */
import reference from "./reference.jsonl" with { type: "text" };

/** A public name, such as `tune`, or a member of one, such as `Model.train`. */
export interface Topic {
  kind: "class" | "function" | "constant" | "type" | "method" | "property";
  /** The heading under which a public name is listed. A member has none. */
  subject?: string;
  signature: string;
  /** In Markdown. */
  comment: string;
  /** The keys of the topics of its options and members, with spaces between, under each heading. */
  sections?: Record<string, string>;
}

let parsed: Map<string, Topic> | undefined;

/** Every topic, by its key: `NAME`, or `OWNER.NAME` for a member. */
export function topics(): Map<string, Topic> {
  return parsed ??= new Map(reference.trim().split("\n").map((line) => JSON.parse(line)));
}

/** The name in a key, without its owner. */
export const shortName = (key: string): string => key.slice(key.lastIndexOf(".") + 1);

/** A constant list, as its signature shows it. */
export const listText = (list: readonly unknown[]): string =>
  `[${list.map((each) => typeof each === "string" ? `"${each}"` : typeof each).join(", ")}]`;

/** The headings of a topic's options and members, each with their keys. */
export function sections(key: string): [heading: string, keys: string[]][] {
  return Object.entries(topics().get(key)?.sections ?? {})
    .map(([heading, keys]) => [heading, keys.split(" ")]);
}

/** The public names under each subject. */
export function subjects(): Map<string, string[]> {
  const names = [...topics().keys()].filter((key) => topics().get(key)!.subject);
  return Map.groupBy(names, (name) => topics().get(name)!.subject!);
}
