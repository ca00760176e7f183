/** What the dashboard knows of its folders, and which runs pass its filters. */
import { z } from "../../deps/zod.ts";
import { finiteRange } from "../../numerics/mod.ts";
import { levels, scaleType, settingText } from "../../plots/mod.ts";
import { CisternError, parseJson, show, suggestion, warn } from "../../support/mod.ts";
import { optionNames, optionValues, recordColumns, type RunColumns, someRows } from "../columns.ts";
import { type Importance, importanceIn } from "../importance.ts";
import { bestFirst, type RankedSetting, rankSettings } from "../ranking.ts";
import { byProblem, latestOf, type RunRecord } from "../record.ts";
import { RecordReader, runFoldersAt, type Runs } from "../store.ts";

const MAX_AXES = 14;

/** One axis of the parallel coordinates, with each run's value on it. */
export interface Axis {
  name: string;
  scale: "linear" | "log" | "levels";
  /** The two ends, or every level. */
  domain: number[] | string[];
  /** On a scale of numbers, the values that are none, such as "auto". */
  words: string[];
  values: (number | string | null)[];
}

/** What the page asks to see. Any part may be absent. */
export interface Filters {
  metric?: string;
  /** Words and comparisons, as they were typed. */
  text?: string;
  /** JSON: for an axis, two ends, or levels and words, or both. */
  brushes?: string;
}

/** The runs that pass the filters, from which the headline and the importances are worked out. */
export class Selection {
  readonly records: RunRecord[];
  readonly runs: RunColumns;
  /** Best first. Their rows count within the selection. */
  readonly settings: RankedSetting[];
  #importance?: Importance;

  /** `passes` has an entry for each run of the study. */
  constructor(study: Study, readonly passes: boolean[], metric?: string) {
    const rows = [...passes.keys()].filter((row) => passes[row]);
    const all = study.settings(metric);
    this.records = rows.map((row) => study.records[row]);
    this.runs = someRows(study.runs, rows);
    this.settings = rows.length === passes.length
      ? all
      : rankSettings(this.runs, { metric: all[0].metric ?? undefined });
  }

  get importance(): Importance {
    const [best = { metric: null, higherIsBetter: false }] = this.settings;
    return this.#importance ??= importanceIn(this.runs, best);
  }
}

/** The positions of `values` in their order. Words follow the numbers, and nulls come last. */
export function sortOrder(values: unknown[], descending: boolean): number[] {
  const { number = [], word = [], none = [] } = Object.groupBy(
    values.keys(),
    (at) => values[at] === null ? "none" : typeof values[at] === "number" ? "number" : "word",
  );
  const sorted = [number, word].flatMap((part) => {
    part.sort((a, b) => values[a]! < values[b]! ? -1 : Number(values[a]! > values[b]!));
    return descending ? part.reverse() : part;
  });
  return [...sorted, ...none];
}

/** A column that mixes numbers and words holds both as text. */
export const asNumber = (value: unknown): unknown =>
  typeof value === "string" && /^-?\d+(\.\d+)?(e[+-]\d+)?$/.test(value) ? Number(value) : value;

function optionAxis(runs: RunColumns, name: string): Axis {
  const { scale, values } = optionValues(runs, name);
  if (scale === "levels") {
    return { name, scale, domain: levels(values), words: [], values: values.map(settingText) };
  }
  const all = values.map((value, row) => value ?? settingText(runs.values(name)[row]));
  const words = [...new Set(all.filter((value) => typeof value === "string"))].sort();
  return { name, scale, domain: finiteRange(values as number[]), words, values: all };
}

/** The runs on one problem, and all that is worked out from them, each at most once. */
export class Study {
  /** In the order in which they ended. */
  readonly records: RunRecord[];
  readonly runs: RunColumns;
  readonly #known = new Map<string, unknown>();
  /** Only the latest is kept, as there is no end to what can be typed. */
  #selected?: { key: string; selection: Selection };

  constructor(records: RunRecord[]) {
    this.records = records.toSorted((a, b) => a.finishedAt - b.finishedAt);
    this.runs = recordColumns(this.records);
  }

  #once<Value>(key: unknown[], work: () => Value): Value {
    return this.#known.getOrInsertComputed(JSON.stringify(key), work) as Value;
  }

  /** The settings, best first by `metric`, or by the runs' own if they lack it. */
  settings(metric?: string): RankedSetting[] {
    return this.#once(["settings", metric], () => rankSettings(this.runs, { metric }));
  }

  /** The rows, best first. */
  ranked(metric?: string): number[] {
    return this.#once(["ranked", metric], () => bestFirst(this.runs, this.settings(metric)[0]));
  }

  /** The rows in the order of a column. */
  sorted(name: string, descending: boolean): number[] {
    const sort = () => sortOrder(this.runs.values(name).map(asNumber), descending);
    return this.#once(["sorted", name, descending], sort);
  }

  select({ metric, text = "", brushes = "{}" }: Filters): Selection {
    const key = JSON.stringify([metric, text, brushes]);
    if (this.#selected?.key !== key) {
      const tests = [...brushTests(this.axes(metric), brushes), ...textTests(this.runs, text)];
      const passes = this.records.map((_, row) => tests.every((test) => test(row)));
      this.#selected = { key, selection: new Selection(this, passes, metric) };
    }
    return this.#selected.selection;
  }

  /** An axis for each option that varies, and last that of the score. */
  axes(metric?: string): Axis[] {
    const varying = () =>
      optionNames(this.runs).map((name) => optionAxis(this.runs, name))
        .filter(({ values }) => values.some((value) => value !== values[0]));
    const options = this.#once(["axes"], varying).slice(0, MAX_AXES);
    const score = this.scoreAxis(this.settings(metric)[0].metric);
    return score ? [...options, score] : options;
  }

  /** The axis of a score, if any run has it. */
  scoreAxis(name: string | null): Axis | undefined {
    if (name === null) return undefined;
    return this.#once(["score", name], () => {
      const values = this.runs.values<number>(name) as number[];
      if (!values.some(Number.isFinite)) return undefined;
      const scale = scaleType(name, undefined, values);
      return { name, scale, domain: finiteRange(values), words: [], values };
    });
  }
}

/** New runs undo all that was worked out, so a large folder is looked at less often. */
const MIN_PAUSE_MS = 250;
const PAUSE_MS_PER_RUN = 0.1;

/** What the page says of one problem in its menu. */
export interface ProblemEntry {
  id: string;
  title: string;
  source: string;
  runs: number;
}

/** The runs of some folders, kept up to date. */
export class Watcher {
  /** Changes whenever the runs do. */
  version: string = crypto.randomUUID();
  folders: string[] = [];
  /** The problem of the latest run comes first. */
  problems: ProblemEntry[] = [];

  readonly #reader = new RecordReader(warn);
  readonly #studies = new Map<string, Study>();
  #records = new Map<string, RunRecord[]>();
  #reading: Promise<void> = Promise.resolve();
  #due = 0;

  constructor(readonly paths: string[]) {}

  get runs(): Runs {
    return this.#reader.runs;
  }

  /** Reads what has been appended, unless that was done a moment ago. */
  refresh(): Promise<void> {
    if (performance.now() < this.#due) return this.#reading;
    this.#due = Infinity;
    return this.#reading = this.#read().finally(() => {
      this.#due = performance.now() + Math.max(MIN_PAUSE_MS, PAUSE_MS_PER_RUN * this.runs.size);
    });
  }

  async #read(): Promise<void> {
    this.folders = (await Promise.all(this.paths.map(runFoldersAt))).flat();
    if (!await this.#reader.read(this.folders)) return;
    this.version = crypto.randomUUID();
    this.#studies.clear();
    this.#records = new Map(byProblem(this.runs.values()).map((runs) => [runs[0].problemId, runs]));
    this.problems = [...this.#records].map(([id, runs]) => {
      const title = [...new Set(runs.map(({ sweep }) => sweep))].sort().join(", ");
      return { id, title, source: latestOf(runs).source, runs: runs.length };
    });
  }

  /** The runs on a problem; by default, or if there is no such problem, on the latest. */
  study(asked?: string): Study | undefined {
    const id = this.#records.has(asked!) ? asked : this.problems[0]?.id;
    if (id && !this.#studies.has(id)) this.#studies.set(id, new Study(this.#records.get(id)!));
    return this.#studies.get(id!);
  }
}

type Test = (row: number) => boolean;

const COMPARISONS: Record<string, (value: number, bound: number) => boolean> = {
  "<": (value, bound) => value < bound,
  "<=": (value, bound) => value <= bound,
  ">": (value, bound) => value > bound,
  ">=": (value, bound) => value >= bound,
};
const TEXT_COLUMNS = ["runId", "status", "sweep", "tags", "note", "error"];

function comparison(runs: RunColumns, typed: string, sign: string, text: string): Test {
  const name = runs.names.find((each) => each === typed) ??
    runs.names.find((each) => each.toLowerCase() === typed.toLowerCase());
  if (!name) {
    throw new CisternError(`There is no column ${show(typed)}.${suggestion(typed, runs.names)}`);
  }
  const [values, bound] = [runs.values(name), Number(text)];
  if (text === "") return () => true;
  if (sign in COMPARISONS) {
    if (Number.isNaN(bound)) throw new CisternError(`${sign} needs a number, got ${show(text)}`);
    return (row) => COMPARISONS[sign](Number(values[row] ?? NaN), bound);
  }
  const isEqual = (value: unknown): boolean =>
    value === bound || String(value ?? "none").toLowerCase() === text.toLowerCase();
  return (row) => isEqual(values[row]) !== (sign === "!=");
}

function word(runs: RunColumns, text: string): Test {
  const columns = [...TEXT_COLUMNS, ...optionNames(runs)].map((name) => runs.values(name));
  const sought = text.toLowerCase();
  return (row) =>
    columns.some(({ [row]: value }) =>
      typeof value === "string" && value.toLowerCase().includes(sought)
    );
}

/** A test for each term of `text`: a comparison such as `ridge < 1e-6`, or a word to look for. */
function textTests(runs: RunColumns, text: string): Test[] {
  const terms = text.matchAll(
    /([^\s<>=!"]+|"[^"]*")\s*(<=|>=|!=|==?|<|>)\s*("[^"]*"|\S*)|("[^"]*"|\S+)/g,
  );
  return [...terms].map((term) => {
    const [name, sign, value, alone] = term.slice(1).map((part) => part?.replace(/^"(.*)"$/, "$1"));
    return sign ? comparison(runs, name, sign, value) : word(runs, alone);
  });
}

const brushSchema = z.record(z.string(), z.array(z.union([z.number(), z.string()])));

/** A test for each brush in `text`. A run passes one if it lies between its numbers, or has one of its words. */
function brushTests(axes: Axis[], text: string): Test[] {
  const { data: brushes } = brushSchema.safeParse(parseJson(text));
  if (!brushes) throw new CisternError(`brushes must be ranges by name, got ${show(text)}`);
  return axes.filter(({ name }) => Object.hasOwn(brushes, name)).map(({ name, values }): Test => {
    const [low, high] = brushes[name].filter((end) => typeof end === "number");
    const chosen = new Set(brushes[name]);
    return (row) => {
      const value = values[row];
      return typeof value === "number" ? value >= low && value <= high : chosen.has(value!);
    };
  });
}
