/** Memory capacity and information processing capacity, by one projection onto the states. */
import { mean } from "../numerics/mod.ts";
import { columnMoments, Series } from "../series/mod.ts";
import {
  CisternError,
  counted,
  formatNumber,
  interruptible,
  type OnProgress,
  Pacer,
  ProgressBar,
  show,
  warn,
  withDisplay,
} from "../support/mod.ts";
import { givenOptions, PROGRESS_RULES, type Rules, whole } from "../support/options.ts";
import { type Chance, chanceByDegree, isTooRare, shuffledTargets } from "./chance.ts";
import { orthogonalPolynomials, type Product, productCounts, products } from "./polynomials.ts";
import { Projection, type Target } from "./projection.ts";
import {
  isMeasurable,
  isRecording,
  type Measurable,
  MEASURE_RULES,
  type MeasureOptions,
  recordedWarmUp,
  type Recording,
  type Sample,
  takeSample,
  uniformInput,
} from "./source.ts";

/** A model of your own that {@link memoryCapacity} can measure, through its own readout. */
export interface Trainable {
  /** A fresh, untrained model with the same options. */
  withOptions(changes: Record<string, never>): Trainable;
  /** Fits the readout to `targets`. */
  train(x: Series, options: {
    /** What to output at each row of `x`. */
    targets: Series;
    /** How many rows to read before the fit begins. */
    syncSteps: number;
  }): Promise<unknown>;
  /** One output for each input row, going on from the last row seen. */
  run(x: Series): Series;
}

/** Options of {@link memoryCapacity}. */
export interface MemoryCapacityOptions extends MeasureOptions {
  /** The longest delay to test. Default 100, or a tenth of the rows of a short recording. */
  delays?: number;
  /** Receives progress, in place of the bar. */
  onProgress?: OnProgress;
}

/** How much of its past input a reservoir holds. */
export interface MemoryCapacity {
  /** The sum of `byDelay`, which cannot exceed the number of features. */
  capacity: number;
  /** Entry k − 1 is the squared correlation between the input k rows ago and its recall. */
  byDelay: number[];
}

/** Options of {@link processingCapacity}. */
export interface ProcessingCapacityOptions extends MemoryCapacityOptions {
  /** The highest total degree. Default 3. */
  degree?: number;
  /** The longest delay to test, from 0. Default 20, or a tenth of the rows of a short recording. */
  delays?: number;
}

/** One target that a reservoir can give: a product of polynomials of delayed inputs. */
export interface CapacityTerm extends Product {
  /** The share of its variance that a linear readout recovers. */
  capacity: number;
}

/** Which functions of its past input a reservoir computes. */
export interface ProcessingCapacity {
  /** The sum over all terms. It cannot exceed the rank of the states, but for sampling error. */
  capacity: number;
  /** Entry d − 1 is the sum over the terms of total degree d. */
  byDegree: number[];
  /** The targets that pass the threshold of chance, largest first. All others count as 0. */
  terms: CapacityTerm[];
  /** The longest delay that was tested. */
  delays: number;
  /** The number of targets that were tested. */
  targets: number;
  /** The rows that were measured. */
  rows: number;
}

const MAX_DEGREE = 30;
const MAX_DELAYS = 1_000_000;
const MAX_TARGETS = 10_000_000;
/** The targets of one pass over the rows. This alone sets the memory that they take. */
const TARGETS_PER_PASS = 2_048;
/** A threshold above this hides too much, and a last delay that holds more is not the end. */
const MAX_THRESHOLD = 0.1;
const MAX_TAIL = 0.01;
const TERMS_SHOWN = 5;

const MEMORY_RULES: Rules<MemoryCapacityOptions> = {
  ...MEASURE_RULES,
  ...PROGRESS_RULES,
  delays: whole(1, MAX_DELAYS),
};
const PROCESSING_RULES: Rules<ProcessingCapacityOptions> = {
  ...MEMORY_RULES,
  delays: whole(0, MAX_DELAYS),
  degree: whole(1, MAX_DEGREE),
};

/**
 * Jaeger's linear memory capacity: the sum, over the delays from 1 to `delays`, of the share of the
 * delayed input's variance that a linear readout recovers from the states. It is the first degree
 * of {@link processingCapacity} without delay 0, and is measured in the same way, by default on
 * 5,000 rows. The model is left unchanged.
 *
 * ```ts
 * import { ESN, memoryCapacity } from "../mod.ts";
 *
 * const ring = new ESN({ nodes: 20, topology: "ring", spectralRadius: 0.9, leakRate: 1, seed: 1 });
 * console.log(await memoryCapacity(ring, { delays: 40 }));
 * ```
 */
export async function memoryCapacity(
  source: Trainable | Recording,
  options: MemoryCapacityOptions = {},
): Promise<MemoryCapacity> {
  const call = "memoryCapacity";
  options = givenOptions(call, options, MEMORY_RULES);
  const { delays = usualDelays(source, 100) } = options;
  const byDelay: number[] = Array(delays).fill(0);
  if (isUsersModel(source)) byDelay.splice(0, delays, ...await recall(source, delays, options));
  else {
    const range = { call, degree: 1, firstDelay: 1, delays, steps: 5_000 };
    const { terms } = await measureTerms(source, range, options);
    for (const { delays: [delay], capacity } of terms) byDelay[delay - 1] = capacity;
  }
  const capacity = total(byDelay);
  const soFar = (delay: number): number => total(byDelay.slice(0, delay));
  const shown = [...new Set([1, 2, 3, 5, 10, 20, 50, 100, delays])].filter((at) => at <= delays);
  return withDisplay({ capacity, byDelay }, () => ({
    title: `Memory capacity ${formatNumber(capacity, 4)}`,
    header: ["delay", "recalled", "sum so far"],
    rows: shown.map((delay) => [delay, short(byDelay[delay - 1]), short(soFar(delay))]),
  }));
}

/**
 * The information processing capacity of Dambre and others. A target is a product, over delays from
 * 0, of polynomials that are orthogonal under the input's law. Its capacity is the share of its
 * variance that lies in the span of the centred states, less what chance gives, and 0 unless it
 * passes a threshold from shuffled inputs. No ridge is used, unless the model's options set a λ.
 *
 * A model is left unchanged: a copy reads independent uniform inputs, by default for 20,000 rows.
 * The time is O(rows × features × targets), and the memory does not depend on the targets.
 *
 * ```ts
 * import { ESN, processingCapacity } from "../mod.ts";
 *
 * const { byDegree } = await processingCapacity(new ESN({ nodes: 20, seed: 1 }), { degree: 3 });
 * ```
 */
export async function processingCapacity(
  source: Measurable | Recording,
  options: ProcessingCapacityOptions = {},
): Promise<ProcessingCapacity> {
  const call = "processingCapacity";
  options = givenOptions(call, options, PROCESSING_RULES);
  const { degree = 3, delays = usualDelays(source, 20) } = options;
  const range = { call, degree, firstDelay: 0, delays, steps: 20_000 };
  const { terms, counts, rows } = await measureTerms(source, range, options);
  terms.sort((a, b) => b.capacity - a.capacity);
  const grouped = counts.map((_, at) => terms.filter(({ degrees }) => total(degrees) === at + 1));
  const byDegree = grouped.map((own) => total(own.map(({ capacity }) => capacity)));
  const capacity = total(byDegree);
  const tested = `delays 0 to ${delays} on ${rows} rows`;
  const largest = terms.slice(0, TERMS_SHOWN).map(describeTerm).join(", ");
  return withDisplay({ capacity, byDegree, terms, delays, targets: total(counts), rows }, () => ({
    title: `Processing capacity ${formatNumber(capacity, 4)}, over ${tested}`,
    header: ["degree", "capacity", "targets", "above chance"],
    rows: byDegree.map((sum, at) => [at + 1, short(sum), counts[at], grouped[at].length]),
    note: largest && `Largest: ${largest}`,
  }));
}

const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
const short = (value: number): number => Number(value.toFixed(3));

function describeTerm({ delays, degrees, capacity }: CapacityTerm): string {
  const factors = delays.map((delay, at) => `P${degrees[at]}(u[t${delay ? `−${delay}` : ""}])`);
  return `${factors.join("·")} ${capacity.toFixed(2)}`;
}

function usualDelays(source: unknown, usual: number): number {
  if (!isRecording(source)) return usual;
  return Math.max(1, Math.min(usual, recordedWarmUp(Series.from(source.input, "input").steps)));
}

/** The targets that a call asks for, and the rows that it gives a model by default. */
interface Range {
  call: string;
  degree: number;
  firstDelay: number;
  delays: number;
  steps: number;
}

/** The terms that pass the threshold, and how many were tested of each degree. */
async function measureTerms(
  source: unknown,
  range: Range,
  options: MemoryCapacityOptions,
): Promise<{ terms: CapacityTerm[]; counts: number[]; rows: number }> {
  const { call, degree, firstDelay, delays } = range;
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  const [pacer, report] = [new Pacer(stop.signal), options.onProgress ?? bar.update];
  const sample = await takeSample(source, range, options, pacer);
  const { states, states: { steps: rows }, syncSteps } = sample;
  const polynomials = orthogonalPolynomials(varyingInput(call, sample), degree);
  const counts = productCounts(degree, polynomials.length, delays + 1 - firstDelay);
  if (total(counts) > MAX_TARGETS) {
    const targets = formatNumber(total(counts), 2);
    throw new CisternError(
      `degree ${degree} with delays ${delays} makes ${targets} targets, and ${MAX_TARGETS} is the ` +
        "most. Lower one of them.",
    );
  }
  const delayed = polynomials.map((values) =>
    Array.from({ length: delays + 1 }, (_, delay) => values.subarray(syncSteps - delay))
  );
  const projection = await Projection.onto(states, sample.ridges, pacer);
  let chances: Chance[] | undefined;
  const remaining = counts.keys()
    .flatMap((at) => products(at + 1, polynomials.length, firstDelay, delays));
  const passes = Math.ceil(total(counts) / TARGETS_PER_PASS);
  const kurtoses = polynomials.map((values) => mean(values.map((value) => (value * value) ** 2)));
  const terms: CapacityTerm[] = [];
  let rare = 0;
  for (let pass = 0; pass < passes; pass++) {
    report({ label: "projecting", done: pass, total: passes });
    const batch = Array.from({ length: Math.ceil(total(counts) / passes) }, () => remaining.next())
      .flatMap(({ value }) => value ?? []);
    const targets: Target[] = batch.map(({ delays, degrees }) =>
      delays.map((delay, at) => delayed[degrees[at] - 1][delay])
    );
    // The shuffles go with the first pass, which saves one over the states.
    if (!chances) targets.push(...shuffledTargets(polynomials, sample, options.seed ?? 0));
    const projected = await projection.project(targets, pacer);
    chances ??= chanceByDegree(projected.splice(batch.length).map(({ share }) => share));
    for (const [at, { share, chance }] of projected.entries()) {
      const { usual, threshold } = chances[Math.max(...batch[at].degrees) - 1];
      if (share <= threshold) continue;
      // Chance is higher for a target whose large values come with the states' own. Shuffles miss that.
      if (share <= threshold * chance() / usual) continue;
      if (isTooRare(batch[at], kurtoses, rows)) rare++;
      else terms.push({ ...batch[at], capacity: Math.min(1, (share - usual) / (1 - usual)) });
    }
  }
  report({ label: "projecting", done: passes, total: passes });
  warnOfFewRows(call, states, chances![0].threshold);
  warnOfRareProducts(call, rare);
  warnOfFewDelays(range, terms);
  return { terms, counts, rows };
}

function varyingInput(call: string, { input: { data, dims, columns } }: Sample): Float64Array {
  if (dims !== 1) {
    throw new CisternError(`${call} takes an input of 1 column, got ${dims}: ${show(columns)}`);
  }
  if (data.some((value) => value !== data[0])) return data;
  throw new CisternError(`${call} needs an input that varies, and this one is always ${data[0]}`);
}

function warnOfFewRows(call: string, { steps, dims }: Series, threshold: number): void {
  if (threshold <= MAX_THRESHOLD) return;
  warn(
    `${call} has too few rows: with ${steps} for ${counted(dims, "state")}, chance alone can ` +
      `give a target ${formatNumber(Math.min(1, threshold), 2)}, and all below that counts as 0. ` +
      "Raise steps, or record more rows.",
  );
}

function warnOfRareProducts(call: string, count: number): void {
  if (count === 0) return;
  warn(
    `${call} has too few rows for ${counted(count, "product")} of rare inputs, which count as 0. ` +
      "Lower degree, or record more rows.",
  );
}

function warnOfFewDelays({ call, delays }: Range, terms: CapacityTerm[]): void {
  const last = Math.ceil((delays + 1) / 10);
  const tail = terms.filter((term) => term.delays.at(-1)! > delays - last);
  const held = total(tail.map(({ capacity }) => capacity));
  if (held <= MAX_TAIL * last) return;
  const hold = last > 1 ? `${last} still hold` : "one still holds";
  warn(
    `${call} was cut off by too few delays: the last ${hold} ${formatNumber(held, 2)}. ` +
      `Raise delays above ${delays}.`,
  );
}

function isUsersModel(source: unknown): source is Trainable {
  const { withOptions, classify } = (source ?? {}) as Record<string, unknown>;
  return typeof withOptions === "function" && !classify && !isMeasurable(source);
}

/** A user's model shows no states, so it is trained to recall the input, and scored on later rows. */
async function recall(
  model: Trainable,
  delays: number,
  { steps = 5_000, syncSteps = delays + 100, seed = 0 }: MeasureOptions,
): Promise<number[]> {
  const split = syncSteps + steps;
  const input = new Series(uniformInput(split + steps, seed, "memory capacity"), 1);
  const delayed = new Float64Array(input.steps * delays)
    .map((_, at) => input.data[Math.floor(at / delays) - at % delays - 1] ?? 0);
  const targets = new Series(delayed, delays);
  const copy = model.withOptions({});
  await copy.train(input.slice(0, split), { targets: targets.slice(0, split), syncSteps });
  return squaredCorrelations(copy.run(input.slice(split)), targets.slice(split));
}

function squaredCorrelations(a: Series, b: Series): number[] {
  const [first, second] = [columnMoments([a]), columnMoments([b])];
  return a.columns.map((_, column) => {
    let sum = 0;
    for (let at = column; at < a.data.length; at += a.dims) {
      sum += (a.data[at] - first.mean[column]) * (b.data[at] - second.mean[column]);
    }
    const spread = first.deviation[column] * second.deviation[column];
    return spread === 0 ? 0 : (sum / a.steps / spread) ** 2;
  });
}
