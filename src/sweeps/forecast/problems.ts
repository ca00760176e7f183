/** The data and split of each point of a sweep. Most sweeps have one; "data.…" and "split.…" vary it. */
import { basename, resolve } from "node:path";
import { DEFAULT_THRESHOLD } from "../../measures/mod.ts";
import type { SearchPoint } from "../../search/mod.ts";
import { Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, formatBytes, show, type Warn } from "../../support/mod.ts";
import {
  canonicalJson,
  encodeDataset,
  hashBytes,
  hashValue,
  type Problem,
  problemValues,
} from "../../tracking/mod.ts";
import { type CheckedSpec, checkProblem, type SweepData } from "../spec.ts";
import { FORECASTS_ONLY } from "./metric.ts";
import { OptionResolver } from "./runs.ts";
import { cutRows, modelInputs, resolveSplit } from "./score.ts";
import { loadSource, type Source } from "./source.ts";

/** All of a sweep's data stays in memory, twice, and is copied to its folder. */
const MAX_VARIED_BYTES = 2 ** 31;

/** A problem with its rows. */
export interface LoadedProblem extends Source {
  problem: Problem;
  resolver: OptionResolver;
}

function checkTargetTask({ threshold, split }: CheckedSpec, warn: Warn): void {
  const idle = { threshold, "split.predSteps": split?.predSteps, "split.starts": split?.starts };
  for (const [name, given] of Object.entries(idle)) if (given) warn(`${name} ${FORECASTS_ONLY}`);
}

/** A copy of `whole` with `value` at `path`. */
function withValue(whole: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  if (whole !== undefined && (typeof whole !== "object" || Array.isArray(whole))) {
    throw new CisternError(`${show(whole)} has no part ${show(key)} to vary. Vary it as a whole.`);
  }
  const parts: Record<string, unknown> = { ...whole };
  return { ...parts, [key]: withValue(parts[key], rest, value) };
}

/** A copy of `spec` with the values of some axes, such as "data.noise". */
function withAxes(spec: CheckedSpec, values: [axis: string, value: unknown][]): CheckedSpec {
  return values.reduce(
    (all, [axis, value]) => withValue(all, axis.split("."), value) as never,
    spec,
  );
}

/** What the runs of a sweep that varies `axes` have in common, whichever values those take. */
export async function variedLabel(
  spec: CheckedSpec,
  axes: string[],
): Promise<{ source: string; problemId: string }> {
  const { data, split, threshold } = withAxes(spec, axes.map((axis) => [axis, null]));
  const { series, file, system, dataset } = data as Partial<
    Record<"file" | "system" | "dataset", string> & { series: SeriesLike }
  >;
  // A missing file is reported when it is loaded.
  const content = series
    ? encodeDataset(Series.from(series))
    : file && await Deno.readFile(file).catch(() => "");
  const shared = {
    ...data,
    series: undefined,
    file: undefined,
    content: content && hashBytes(content),
  };
  const named = file ? basename(file) : system ?? dataset ?? "several sources";
  const origin = series ? "given rows" : named;
  const problemId = hashValue({ data: shared, split, threshold });
  return { source: `${origin}, varying ${axes.join(" and ")}`, problemId };
}

/** Loads each problem of a sweep once. */
export class Problems {
  /** The encoded data, by its hash. */
  readonly datasets: Map<string, Uint8Array> = new Map();
  readonly #problems = new Map<string, Promise<LoadedProblem>>();
  readonly #sources = new Map<string, Promise<Source & { hash: string }>>();
  readonly #said = new Set<string>();
  #bytes = 0;

  /** `held` has the hashes of the data of the folder's runs. */
  constructor(
    readonly spec: CheckedSpec,
    readonly held: Set<string | null>,
    readonly warn: Warn,
    readonly specFolder = ".",
  ) {}

  at(point: SearchPoint): Promise<LoadedProblem> {
    const values = problemValues(point);
    return this.#problems.getOrInsertComputed(canonicalJson(values), () => this.#load(values));
  }

  readonly #warnOnce: Warn = (message) => {
    if (!this.#said.has(message)) this.warn(message);
    this.#said.add(message);
  };

  async #load(values: SearchPoint): Promise<LoadedProblem> {
    const changes = Object.entries(values);
    const spec = withAxes(this.spec, changes);
    const data = checkProblem(spec);
    const key = canonicalJson(changes.filter(([name]) => name.startsWith("data.")));
    const loading = this.#sources.getOrInsertComputed(key, () => this.#loadSource(data));
    const { hash, ...source } = await loading;
    const { series, targets } = source;
    if (targets) checkTargetTask(spec, this.#warnOnce);
    const given = { ...spec.split, ...targets && { predSteps: 1, starts: 1 } };
    const split = resolveSplit(given, series.steps, this.#warnOnce);
    const problem = { data: hash, targets, split, threshold: spec.threshold ?? DEFAULT_THRESHOLD };
    const resolver = new OptionResolver(modelInputs(cutRows(series, problem).training, problem));
    return { ...source, problem, resolver };
  }

  async #loadSource(data: SweepData): Promise<Source & { hash: string }> {
    if (this.datasets.size > 1 && this.#bytes > MAX_VARIED_BYTES) {
      throw new CisternError(
        `The data of all points may take ${formatBytes(MAX_VARIED_BYTES)}, and the first ` +
          `${this.datasets.size} sets take ${formatBytes(this.#bytes)}. Use fewer values or rows.`,
      );
    }
    const located = "file" in data ? { ...data, file: resolve(this.specFolder, data.file) } : data;
    const source = await loadSource(located, this.#warnOnce, this.held);
    const bytes = encodeDataset(source.series);
    const hash = hashBytes(bytes);
    this.datasets.set(hash, bytes);
    this.#bytes += bytes.length;
    return { ...source, hash };
  }
}
