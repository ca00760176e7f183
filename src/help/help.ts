/** Shows the documentation of a public name. */
import { JUPYTER_DISPLAY, show } from "../support/mod.ts";
import { findByName, findByValue, membersNamed, nearestNames } from "./find.ts";
import { type Block, toHtml, toText } from "./render.ts";
import { sections, subjects, topics } from "./topics.ts";

/** A page of documentation. A notebook shows it as HTML, and `console.log` prints it as text. */
export interface Help {
  /** The page as plain text, which `String(page)` gives too. */
  readonly text: string;
  /** The page as HTML. */
  readonly html: string;
}

/**
 * The documentation of a function, class, method, model or result: its signature, its comment, and
 * its options with their defaults. A type or an option is asked for by its name. With no argument,
 * it lists the names by subject. End a notebook's cell with it, or print it.
 *
 * ```ts
 * import { ESN, help, tune } from "../mod.ts";
 *
 * console.log(help(tune));
 * console.log(help(new ESN().train));
 * console.log(help("leakRate"));
 * ```
 */
export function help(topic?: unknown): Help {
  const blocks = topic === undefined ? contents() : explain(topic);
  const [text, html] = [toText(blocks), toHtml(blocks)];
  return Object.defineProperties({ text, html }, {
    toString: { value: () => text },
    [JUPYTER_DISPLAY]: { value: () => ({ "text/html": html, "text/plain": text }) },
    [Symbol.for("Deno.customInspect")]: { value: () => text },
  });
}

const listed = (names: string[]): string => names.map((name) => `\`${name}\``).join(", ");

function contents(): Block[] {
  const advice =
    'Ask for any of these, as in `help(tune)`, or for a type, a member or an option by its name, as in `help("ReadOptions")`, `help("ESN.train")` or `help("leakRate")`.';
  return [
    { text: advice },
    ...[...subjects()].flatMap(([heading, names]) => [
      { heading },
      { text: listed(names.filter((name) => topics().get(name)!.kind !== "type")) },
    ]),
  ];
}

function explain(topic: unknown): Block[] {
  const isName = typeof topic === "string";
  const keys = isName
    ? findByName(topic.trim())
    : Object(topic) === topic
    ? findByValue(topic as object)
    : [];
  if (keys.length === 1) {
    // `spectralRadius` is a function and an option.
    const others = isName ? membersNamed(keys[0]).map(useBlock) : [];
    return [
      ...page(keys[0]),
      ...others.length ? [{ heading: "Other uses of the name" }] : [],
      ...others,
    ];
  }
  if (keys.length > 1) {
    const advice = `This name has ${keys.length} uses. Ask for one, as in \`help("${keys[0]}")\`.`;
    return [{ text: advice }, { heading: "Uses" }, ...keys.map(useBlock)];
  }
  const name = isName ? topic : typeof topic === "function" ? topic.name : "";
  const nearest = name ? nearestNames(name) : [];
  const problem = name
    ? `Cistern has nothing named ${show(name)}.`
    : 'This value has no documentation of its own. Give a name in quotes, as in `help("leakRate")`.';
  const advice = nearest.length
    ? `The nearest names are ${listed(nearest)}.`
    : "`help()` lists the names.";
  return [{ text: `${problem} ${advice}` }];
}

function page(key: string): Block[] {
  const { signature, comment } = topics().get(key)!;
  const types = new Set(
    signature.match(/\b[A-Z]\w+/g)?.filter((name) => name !== key && topics().has(name)),
  );
  return [
    { heading: key },
    { code: signature },
    { text: comment },
    ...sections(key).flatMap(([heading, keys]) => [{ heading }, ...keys.map(memberBlock)]),
    ...types.size ? [{ text: `See also ${listed([...types])}.` }] : [],
  ];
}

/** A method has a page of its own, so its first paragraph is enough here. */
function memberBlock(key: string): Block {
  const { kind, signature, comment } = topics().get(key)!;
  return { term: signature, text: kind === "method" ? comment.split("\n\n")[0] : comment };
}

function useBlock(key: string): Block {
  const { signature, comment } = topics().get(key)!;
  return { term: key.slice(0, key.lastIndexOf(".") + 1) + signature, text: comment };
}
