/** A run as MLflow's parameters, metrics and tags, within the limits of its REST API. */
import { asText, figuresOf } from "../columns.ts";
import { ANNOTATED, hashBytes, type LoggedRun, type RunRecord, runWords } from "../record.ts";

/** The tag by which a run is recognised when it is sent again. */
export const RUN_ID_TAG = "cistern.runId";

export const MLFLOW_STATUS = {
  ok: "FINISHED",
  diverged: "FINISHED",
  failed: "FAILED",
  pruned: "KILLED",
};

// The sizes that every MLflow store accepts. 100 values of 6,000 bytes could pass the 1 MB that a
// request may have once JSON has escaped them, so batches are cut by size too.
const MAX_PARAM_BYTES = 6000;
const MAX_TAG_BYTES = 5000;
const MAX_KEY_BYTES = 250;
const MAX_ENTRIES = 100;
const MAX_BATCH_BYTES = 500_000;

interface Entry {
  key: string;
  value: string;
}

/** The body of one `log-batch` request. */
export interface LogBatch {
  params: Entry[];
  tags: Entry[];
  metrics: { key: string; value: number; timestamp: number; step: number }[];
}

/** `text` in at most `bytes` of UTF-8, ending in "..." if it was cut. PostgreSQL stores no NUL. */
export function truncate(text: string, bytes: number): string {
  const whole = text.toWellFormed().replaceAll("\0", "\uFFFD");
  const fitting = (room: number): number =>
    new TextEncoder().encodeInto(whole, new Uint8Array(room)).read;
  return fitting(bytes) === whole.length ? whole : `${whole.slice(0, fitting(bytes - 3))}...`;
}

/** A user's name as a key, which must look like a plain path. A changed one ends in a hash. */
function plainKey(name: string, asciiOnly: boolean): string {
  const letters = name.replace(asciiOnly ? /[^\w./ -]/gu : /[^\p{L}\p{N}_./ -]/gu, "_");
  const fitting = truncate(letters.replace(/^[./]+|[./]{2,}|[./]$/g, "_"), MAX_KEY_BYTES - 10);
  if (fitting === name && name !== "") return name;
  return `${fitting.replace(/\.+$/, "")}_${hashBytes(name).slice(0, 4)}`;
}

/** The values that are present, each under a key of its own. */
function keyed<Value>(
  values: Record<string, Value | null | undefined>,
  asciiOnly: boolean,
): [key: string, Value][] {
  const found = new Map<string, Value>();
  for (const [name, value] of Object.entries(values)) {
    if (value === null || value === undefined) continue;
    let key = plainKey(name, asciiOnly);
    while (found.has(key)) key = plainKey(`${key}?`, asciiOnly);
    found.set(key, value);
  }
  return [...found];
}

/** The tag that lists the keys which were sent for the user's words, once those have been changed. */
const WORDS_TAG = "cistern.words";
const timeTag = (part: string): string => `cistern.${part}ChangedAt`;

type Words = Partial<Pick<LoggedRun["logged"], "tags" | "note">>;

function wordTags({ tags, note }: Words): Record<string, unknown> {
  return {
    ...Array.isArray(tags) ? Object.fromEntries(tags.map((tag) => [tag, "true"])) : tags,
    "mlflow.note.content": note,
  };
}

/** The keys of some words, in either spelling. */
const wordKeys = (words: Words): string[] => [
  ...new Set([false, true].flatMap((ascii) => keyed(wordTags(words), ascii).map(([key]) => key))),
];

/** Whether a run was annotated after the server got the tags that it `holds`. */
export function hasNewWords({ annotations }: RunRecord, holds: Map<string, string>): boolean {
  return ANNOTATED.some((part) =>
    (annotations?.[part]?.at ?? 0) > Number(holds.get(timeTag(part)) ?? 0)
  );
}

/** The tags that Cistern sent and the run no longer has. Those added on the server are not among them. */
export function staleTags(record: RunRecord, holds: Map<string, string>): string[] {
  const sent = holds.get(WORDS_TAG)?.split(",") ?? wordKeys(record.logged ?? {});
  const current = [...wordKeys(runWords(record)), RUN_ID_TAG];
  return sent.filter((key) => holds.has(key) && !current.includes(key));
}

function runTags(record: RunRecord): Record<string, unknown> {
  const { status, settingId, problemId, source, backend, version, denoVersion, gitDirty } = record;
  const own = { status, settingId, problemId, source, backend, version, denoVersion, gitDirty };
  const { annotations } = record;
  return {
    ...wordTags(runWords(record)),
    "cistern.trial": record.search?.trial,
    ...Object.fromEntries(Object.entries(own).map(([key, value]) => [`cistern.${key}`, value])),
    [RUN_ID_TAG]: record.runId,
    // Always sent, so that a retry that succeeded clears it.
    "cistern.error": record.error ?? "",
    "mlflow.source.git.commit": record.gitCommit,
    // These come last, so a server that has them has the words too.
    [WORDS_TAG]: annotations && wordKeys(runWords(record)).join(),
    ...Object.fromEntries(ANNOTATED.map((part) => [timeTag(part), annotations?.[part]?.at])),
  };
}

/** The requests that log one run. `asciiOnly` is for a server that knows fewer letters than we do. */
export function logBatches(record: RunRecord, asciiOnly = false): LogBatch[] {
  const { problem: { split, ...problem }, kind, dt, options } = record.config;
  const entries = (values: Record<string, unknown>, bytes: number): Entry[] =>
    keyed(values, asciiOnly).map(([key, each]) => ({ key, value: truncate(asText(each), bytes) }));
  const metrics = keyed(figuresOf(record), asciiOnly)
    .map(([key, value]) => ({ key, value, timestamp: record.finishedAt, step: 0 }));
  const tags = entries(runTags(record), MAX_TAG_BYTES);
  // MLflow refuses to change a parameter, so of a sweep only what the run's id covers is sent as one.
  const own = record.logged && record.setting;
  const params = entries({ ...options, ...split, ...problem, kind, dt, ...own }, MAX_PARAM_BYTES);
  const batches: LogBatch[] = [];
  let size = Infinity;
  for (const [part, all] of Object.entries({ metrics, tags, params })) {
    const list = (): object[] => batches.at(-1)![part as keyof LogBatch];
    for (const entry of all) {
      const bytes = new TextEncoder().encode(JSON.stringify(entry)).length;
      if (size + bytes > MAX_BATCH_BYTES || list().length === MAX_ENTRIES) {
        batches.push({ params: [], tags: [], metrics: [] });
        size = 0;
      }
      list().push(entry);
      size += bytes;
    }
  }
  return batches;
}
