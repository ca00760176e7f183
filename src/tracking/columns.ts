/** The columns of a table of runs. */
import { canonicalJson } from "./identity.ts";
import type { RunRecord } from "./record.ts";

/** The numbers that a run measures. */
export const FIGURES = [
  "validSteps",
  "nrmse",
  "testValidSteps",
  "testNrmse",
  "fittedRidge",
  "seconds",
  "trainSeconds",
] as const;

/** A column's name, its Polars type, and how to read it from a record. */
export type Column = [
  name: string,
  type: "String" | "Float64" | "Int64" | "Bool" | "Datetime",
  read: (record: RunRecord) => unknown,
];

const field = (name: keyof RunRecord, type: Column[1] = "String"): Column => {
  return [name, type, (record) => record[name]];
};

/** The columns before the options. */
export const LEADING: Column[] = [
  field("runId"),
  field("status"),
  field("error"),
  ["seed", "Int64", ({ config }) => config.options.seed],
];

/** The columns after the options. */
export const TRAILING: Column[] = [
  ...FIGURES.map((name) => field(name, "Float64")),
  field("sweep"),
  field("metric"),
  field("settingId"),
  field("problemId"),
  ["options", "String", ({ config }) => canonicalJson(config.options)],
  field("source"),
  ["dataHash", "String", ({ config }) => config.problem.data],
  ["targets", "String", ({ config: { problem } }) => problem.targets && asText(problem.targets)],
  ["split", "String", ({ config }) => JSON.stringify(config.problem.split)],
  ["threshold", "Float64", ({ config }) => config.problem.threshold],
  field("finishedAt", "Datetime"),
  field("backend"),
  field("version"),
  field("denoVersion"),
  field("gitCommit"),
  field("gitDirty", "Bool"),
  field("formatVersion", "Int64"),
];

const FIXED = new Set([...LEADING, ...TRAILING].map(([name]) => name));

/** The options among the columns of a table of runs. */
export function optionNames(columns: readonly string[]): string[] {
  return columns.filter((name) => !FIXED.has(name));
}

/** A string as it is, and anything else as JSON. */
export function asText(value: unknown): string {
  return typeof value === "object" ? canonicalJson(value) : String(value);
}

/** An option as the spec wrote it or, where the spec was silent, the default that was used. */
function optionValue({ setting, config }: RunRecord, name: string): unknown {
  return name === "kind" ? config.kind : setting[name] ?? config.options[name] ?? null;
}

/** A column for each option that was swept, or that differs between the specs behind `records`. */
export function optionColumns(records: readonly RunRecord[]): Column[] {
  const lists = new Map<string, string[]>();
  const given = new Set<string>();
  for (const { swept, setting } of records) {
    lists.set(swept.join(), swept);
    for (const name in setting) given.add(name);
  }
  // The widest spec gives the order, whichever record comes first.
  const swept = [...lists].sort(([a], [b]) => b.length - a.length || (a < b ? -1 : 1))
    .flatMap(([, names]) => names);
  const varies = (name: string): boolean => {
    const first = asText(optionValue(records[0], name));
    return records.some((record) => asText(optionValue(record, name)) !== first);
  };
  const differing = [...given].filter((name) => !swept.includes(name) && varies(name)).sort();
  return optionNames([...new Set([...swept, ...differing])]).map((name): Column => {
    const read = (record: RunRecord): unknown => optionValue(record, name);
    const all = (type: string): boolean =>
      records.every((record) => [type, "undefined"].includes(typeof (read(record) ?? undefined)));
    if (all("number")) return [name, "Float64", read];
    if (all("boolean")) return [name, "Bool", read];
    return [name, "String", (record) => read(record) === null ? null : asText(read(record))];
  });
}
