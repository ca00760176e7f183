/** A table of runs: its columns, over records or in a Polars frame. */
import { drawnScale, looksDrawn, scaleType } from "../plots/mod.ts";
import {
  JUPYTER_DISPLAY,
  loadPolars,
  type Polars,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import {
  canonicalJson,
  type Goals,
  type RunRecord,
  runWords,
  type TrialOutcome,
} from "./record.ts";

/** The scores of every sweep. */
export const BASIC_SCORES = ["validSteps", "nrmse", "testValidSteps", "testNrmse"] as const;

/** The numbers that a run measures. */
const FIGURES = [...BASIC_SCORES, "fittedRidge", "seconds", "trainSeconds"] as const;

/** A column's name, its Polars type, and how to read it from a record. */
type Column = [
  name: string,
  type: "String" | "Float64" | "Int64" | "Bool" | "Datetime",
  read: (record: RunRecord) => unknown,
];

const field = (name: keyof RunRecord, type: Column[1] = "String"): Column => {
  return [name, type, (record) => record[name]];
};

/** The columns before the options. */
const LEADING: Column[] = [
  field("runId"),
  field("status"),
  field("error"),
  ["seed", "Int64", ({ config: { options: { seed } } }) => Number.isInteger(seed) ? seed : null],
];

/** The columns after the figures. */
const TRAILING: Column[] = [
  field("sweep"),
  field("metric"),
  field("settingId"),
  field("problemId"),
  ["options", "String", ({ config }) => canonicalJson(config.options)],
  field("source"),
  ["dataHash", "String", ({ config }) => config.problem.data],
  ["targets", "String", ({ config: { problem } }) => problem.targets && asText(problem.targets)],
  ["split", "String", ({ config: { problem } }) => problem.split && JSON.stringify(problem.split)],
  ["threshold", "Float64", ({ config }) => config.problem.threshold],
  field("finishedAt", "Datetime"),
  field("backend"),
  field("version"),
  field("denoVersion"),
  field("gitCommit"),
  field("gitDirty", "Bool"),
  field("formatVersion", "Int64"),
];

/** The columns that only a table with some run that fills them has. */
const OPTIONAL: Column[] = [
  ["trial", "Int64", ({ search }) => search?.trial],
  ["scales", "String", ({ search }) => search?.scales && canonicalJson(search.scales)],
  ["logged", "Bool", ({ logged }) => logged && true],
  ["tags", "String", (record) => runWords(record).tags && JSON.stringify(runWords(record).tags)],
  ["note", "String", (record) => runWords(record).note],
  ["goals", "String", ({ goals }) => goals && JSON.stringify(goals)],
];

const FIXED = new Set([
  ...FIGURES,
  ...[...LEADING, ...TRAILING, ...OPTIONAL].map(([name]) => name),
]);
const OF_SUMMARIES = ["rank", "runs", "ok", "higherIsBetter"];

/** Whether tables of runs or of settings have their own use for a name. */
export const isReserved = (name: string): boolean => FIXED.has(name) || OF_SUMMARIES.includes(name);

export const isFigure = (name: string): name is typeof FIGURES[number] =>
  FIGURES.includes(name as never);

/** What a sweep calls a metric on the test rows. */
export const testName = (name: string): string => `test${name[0].toUpperCase()}${name.slice(1)}`;

/** A run's figures by name. */
export function figuresOf(record: TrialOutcome): Record<string, number | null> {
  return { ...Object.fromEntries(FIGURES.map((name) => [name, record[name]])), ...record.metrics };
}

/** Runs by column: a view of records or of a Polars frame. */
export interface RunColumns {
  names: string[];
  height: number;
  /** A column that the table lacks is all null. */
  values<Value = unknown>(name: string): (Value | null)[];
}

/** A table that reads each column once. */
function cachedColumns(
  names: string[],
  height: number,
  read: (name: string) => unknown[],
): RunColumns {
  const known = new Map<string, unknown[]>();
  const column = (name: string) => names.includes(name) ? read(name) : Array(height).fill(null);
  return { names, height, values: (name) => known.getOrInsertComputed(name, column) as never[] };
}

/** The same for records, with no need of Polars. */
export function recordColumns(records: readonly RunRecord[]): RunColumns {
  const readers = new Map(columnsOf(records).map(([name, , read]) => [name, read]));
  const read = (name: string): unknown[] => records.map(readers.get(name)!).map((v) => v ?? null);
  return cachedColumns([...readers.keys()], records.length, read);
}

/** The same for plain objects, such as those of a frame's `toRecords`. */
export function objectColumns(objects: readonly Record<string, unknown>[]): RunColumns {
  const read = (name: string): unknown[] => objects.map((object) => own(object, name) ?? null);
  return cachedColumns([...new Set(objects.flatMap(Object.keys))], objects.length, read);
}

/** Some rows of a table. */
export function someRows(runs: RunColumns, rows: number[]): RunColumns {
  return cachedColumns(runs.names, rows.length, (name) => {
    const values = runs.values(name);
    return rows.map((row) => values[row]);
  });
}

/** The JSON objects of a column, all in one. */
function mergedJson<Value>(runs: RunColumns, name: string): Record<string, Value> {
  const texts = [...new Set(runs.values<string>(name))];
  return Object.assign({}, ...texts.map((text) => JSON.parse(text ?? "{}")));
}

export const goalsIn = (runs: RunColumns): Goals => mergedJson(runs, "goals");

const withTests = (names: string[]): string[] => names.flatMap((name) => [name, testName(name)]);

/** The columns that hold scores: the basic ones, then any others. */
export function scoreNames(runs: RunColumns): string[] {
  const further = withTests(Object.keys(goalsIn(runs))).filter((name) => runs.names.includes(name));
  return [...new Set([...BASIC_SCORES, ...further])];
}

/** The columns that hold options and parameters. */
export function optionNames(runs: RunColumns): string[] {
  const scores = scoreNames(runs);
  return runs.names.filter((name) => !FIXED.has(name) && !scores.includes(name));
}

/** All the columns of a table of `records`. */
function columnsOf(records: readonly RunRecord[]): Column[] {
  const further = new Set<string>();
  for (const { metrics, goals } of records) {
    for (const name in metrics) further.add(name);
    for (const name in goals) if (!isFigure(name)) further.add(name);
  }
  const taken = new Set(withTests([...further]));
  const free = (name: string) => isReserved(name) || taken.has(name) ? `params.${name}` : name;
  const metric = (name: string): Column => [name, "Float64", (run) => own(run.metrics, name)];
  return [
    ...LEADING,
    ...optionColumns(records).map(([name, ...rest]): Column => [free(name), ...rest]),
    ...FIGURES.map((name) => field(name, "Float64")),
    ...[...further].sort().map(metric),
    ...TRAILING,
    ...OPTIONAL.filter(([, , read]) => records.some((record) => read(record))),
  ];
}

/** A user's name, such as "constructor", must not find what every object has. */
const own = (values: Record<string, unknown> | undefined, name: string): unknown =>
  values && Object.hasOwn(values, name) ? values[name] : undefined;

/** A string as it is, and anything else as JSON. */
export function asText(value: unknown): string {
  return typeof value === "object" ? canonicalJson(value) : String(value);
}

/** An option as the spec wrote it or, where the spec was silent, the default that was used. */
function optionValue({ setting, config }: RunRecord, name: string): unknown {
  return own(setting, name) ?? (name === "kind" ? config.kind : own(config.options, name) ?? null);
}

/** A column for each option that was swept, or that differs between the specs behind `records`. */
function optionColumns(records: readonly RunRecord[]): Column[] {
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
    const first = optionValue(records[0], name);
    return records.values().map((record) => optionValue(record, name))
      .some((value) => value !== first && asText(value) !== asText(first));
  };
  const differing = [...given].filter((name) => !swept.includes(name) && varies(name)).sort();
  return [...new Set([...swept, ...differing])].map((name): Column => {
    const read = (record: RunRecord): unknown => optionValue(record, name);
    const all = (type: string): boolean =>
      records.every((record) => [type, "undefined"].includes(typeof (read(record) ?? undefined)));
    if (all("number")) return [name, "Float64", read];
    if (all("boolean")) return [name, "Bool", read];
    return [name, "String", (record) => read(record) === null ? null : asText(read(record))];
  });
}

/** A Polars `DataFrame`. */
export type DataFrame = ReturnType<Polars["readParquet"]>;

/** One row for each record, in an order that depends on neither time nor machine. */
export async function runsFrame(records: readonly RunRecord[]): Promise<DataFrame> {
  const pl = await loadPolars();
  const columns = columnsOf(records);
  const names = columns.map(([name]) => name);
  const options = names.slice(names.indexOf("seed") + 1, names.indexOf("validSteps"));
  const series = ([name, type, read]: Column) => {
    const values = records.map((record) => read(record) ?? null);
    if (type !== "Datetime") return pl.Series(name, values, pl[type]);
    return pl.Series(name, values, pl.Int64).cast(pl.Datetime("ms", "UTC"));
  };
  return pl.DataFrame(columns.map(series)).sort(["problemId", ...options, "seed", "runId"]);
}

export function frameColumns(frame: DataFrame): RunColumns {
  return cachedColumns(frame.columns, frame.height, (name) => frame.getColumn(name).toArray());
}

/** Has `frame` show as a plain HTML table at the end of a cell, which VS Code needs. */
export function displayAs(frame: DataFrame, table: () => Table | Promise<Table>): DataFrame {
  const value = async () => tableBundle(await table());
  return Object.defineProperty(frame, JUPYTER_DISPLAY, { value, configurable: true });
}

/** The values of one column, as numbers on a scale or else as they are. Null where a run has none. */
export type OptionValues =
  | { scale: "linear" | "log"; isDrawn: boolean; values: (number | null)[] }
  | { scale: "levels"; isDrawn: false; values: unknown[] };

/** Drawn numbers stay numbers even where a few runs have a word such as "auto", and so are text. */
export function optionValues(runs: RunColumns, name: string): OptionValues {
  const given = runs.values(name);
  const values = given.map((value) => {
    const number = typeof value === "string" && value !== "" ? Number(value) : value;
    return Number.isFinite(number) ? number as number : null;
  });
  const numbers = values.filter((value) => value !== null);
  const isDrawn = looksDrawn(numbers);
  if (!isDrawn && (numbers.length === 0 || given.some((value) => typeof value === "string"))) {
    return { scale: "levels", isDrawn, values: given };
  }
  // A search crowds where it does well, so the spread of its values says little about their scale.
  const searched = mergedJson<string>(runs, "scales")[name];
  const isPossible = searched === "linear" ||
    (searched === "log" && numbers.every((each) => each > 0));
  const guess = isDrawn ? drawnScale(numbers) : scaleType(name, undefined, numbers);
  return { scale: isPossible ? searched : guess, isDrawn, values };
}

/** How a run was made, in the parts that its page and a comparison show. */
export function runFacts(record: RunRecord): Record<"Options" | "Data" | "Provenance", object> {
  const { problem: { split, data, ...problem }, options, ...model } = record.config;
  const { sweep, source, backend, version, denoVersion, gitCommit, gitDirty } = record;
  return {
    Options: { ...model, ...options, ...record.logged && record.setting },
    Data: { source, dataHash: data, ...problem, ...split },
    Provenance: { sweep, version, denoVersion, backend, gitCommit, gitDirty },
  };
}
