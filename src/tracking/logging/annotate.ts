/** What `experiment.annotate` records. */
import { warn } from "../../support/mod.ts";
import { checkedOnUse, checkOptions, type Rules, text } from "../../support/options.ts";
import type { Annotations } from "../record.ts";
import { findRun, readFolders, RecordWriter } from "../store.ts";
import { checkTags } from "./entry.ts";
import type { LogOptions } from "./log.ts";

/** What {@link Experiment.annotate} changes. What is left out stays as it is. */
export interface AnnotateOptions {
  /** The new note. Null or "" removes it. */
  note?: string | null;
  /** The new tags, in place of all that the run had. Null or [] removes them. */
  tags?: LogOptions["tags"] | null;
}

const RULES: Rules<AnnotateOptions> = { note: text.nullable(), tags: checkedOnUse };

/** Appends the run's record again with new words. Its time and provenance stay those of the run. */
export async function annotateRun(
  folder: string,
  id: string,
  options: AnnotateOptions,
): Promise<void> {
  const { note, tags } = checkOptions("annotate", options, RULES, { notes: "note", tag: "tags" });
  const words = checkTags(tags ?? undefined);
  const record = findRun(await readFolders([folder], warn), id);
  const held = record.annotations ?? {};
  // A change must follow those before it, even if their machine's clock was ahead.
  const at = Math.max(Date.now(), ...Object.values(held).map((change) => change.at + 1));
  const changes: Annotations = {
    ...note !== undefined && { note: { value: note || null, at } },
    ...tags !== undefined &&
      { tags: { value: Object.keys(words ?? {}).length > 0 ? words : null, at } },
  };
  if (Object.keys(changes).length === 0) return;
  await new RecordWriter(folder).append([{ ...record, annotations: { ...held, ...changes } }]);
}
