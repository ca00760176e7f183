/**
 * The effects of inputs that are known in advance: of their values in a row and in earlier ones,
 * and of a small reservoir that they drive together with the place in each season. Node i follows
 *
 *     r[i] ← r[i] + leak·(tanh(bias + w·u) − r[i])
 *
 * where u is the row's standardised inputs, then a sine and a cosine for each season. Nothing here
 * reads the series itself, so at every step of a forecast the features are exactly what they will
 * be when that row arrives.
 */
import { dot } from "../../linalg/mod.ts";
import { mean } from "../../numerics/mod.ts";
import { Series } from "../../series/mod.ts";
import { CisternError, concatenate, randomStream } from "../../support/mod.ts";
import { fitEffects } from "../effects_fit.ts";
import { fitScaling } from "../scaling.ts";
import type { KindOf, Place, StepSettings, Stretch } from "./step.ts";

type Settings = Extract<StepSettings, { name: "inputEffects" }>;

/** The slowest node's leak rate. */
const MIN_LEAK = 0.05;
/** A node's weights are uniform on ± these. Every other node also reads a second input. */
const SCALES = { bias: 2, input: 2, second: 1, season: 1.5 };
/** The fit holds every feature of every row, and gains little from more rows than this. */
const MAX_ROWS = 12_000;
const MAX_HARMONICS = 10;
/** The rows that pay for one harmonic of a season. */
const ROWS_PER_HARMONIC = 12;

/** A node's leak and bias, which come before its input weights. */
export const NODE_HEAD = 2;

/** The parameters of the step for one column, in their order. */
export interface InputEffects {
  /** Of each input, for standardising it. */
  centres: Float64Array;
  spreads: Float64Array;
  /** A row for each node: its head, and its weight for each entry of u. */
  reservoir: Float64Array;
  /** Of the inputs at each lag, and then of the nodes. */
  weights: Float64Array;
  /** One value, which makes the mean effect 0. */
  offset: Float64Array;
}

function partLengths({ lags, nodes, seasons }: Settings, known: number): number[] {
  const perNode = NODE_HEAD + known + 2 * seasons.length;
  return [known, known, nodes * perNode, lags.length * known + nodes, 1];
}

/** Views of the parts of `parameters`. */
export function splitInputEffects(
  settings: Settings,
  parameters: Float64Array,
  known: number,
): InputEffects {
  let at = 0;
  const [centres, spreads, reservoir, weights, offset] = partLengths(settings, known)
    .map((length) => parameters.subarray(at, at += length));
  return { centres, spreads, reservoir, weights, offset };
}

const memoryLength = ({ lags, nodes }: Settings, known: number): number =>
  nodes + lags.at(-1)! * known;

/** Makes the features of one row after another. Its memory is r, then earlier inputs, newest first. */
class InputFeatures {
  /** Of the row that was last looked at: the inputs at each lag, and then r. */
  readonly values: Float64Array;
  readonly #u: Float64Array;
  readonly #state: Float64Array;
  readonly #earlier: Float64Array;
  readonly #next: Float64Array;

  constructor(readonly settings: Settings, readonly parts: InputEffects, memory: Float64Array) {
    const { nodes, seasons } = settings;
    this.values = new Float64Array(parts.weights.length);
    this.#u = new Float64Array(parts.centres.length + 2 * seasons.length);
    this.#state = memory.subarray(0, nodes);
    this.#earlier = memory.subarray(nodes);
    this.#next = this.values.subarray(this.values.length - nodes);
  }

  /** The features of the next row. Nothing is remembered. */
  look({ known, position }: Pick<Place, "known" | "position">): Float64Array {
    const { values, settings: { lags, seasons }, parts: { centres, spreads, reservoir } } = this;
    const u = this.#u, state = this.#state, next = this.#next, width = known.length;
    for (let at = 0; at < width; at++) u[at] = (known[at] - centres[at]) / spreads[at];
    for (let tap = 0; tap < lags.length; tap++) {
      for (let at = 0; at < width; at++) {
        values[tap * width + at] = lags[tap] ? this.#earlier[(lags[tap] - 1) * width + at] : u[at];
      }
    }
    for (let at = 0; at < seasons.length && next.length > 0; at++) {
      const angle = 2 * Math.PI * (position % seasons[at]) / seasons[at];
      u[width + 2 * at] = Math.sin(angle);
      u[width + 2 * at + 1] = Math.cos(angle);
    }
    for (let node = 0, at = 0; node < next.length; node++) {
      const leak = reservoir[at++];
      let drive = reservoir[at++];
      for (let entry = 0; entry < u.length; entry++) drive += reservoir[at++] * u[entry];
      next[node] = state[node] + leak * (Math.tanh(drive) - state[node]);
    }
    return values;
  }

  /** Remembers the row that was last looked at. */
  keep(): void {
    const earlier = this.#earlier, width = this.parts.centres.length;
    this.#state.set(this.#next);
    earlier.copyWithin(width, 0);
    for (let at = 0; at < Math.min(width, earlier.length); at++) earlier[at] = this.#u[at];
  }
}

/**
 * The reservoir, and each node's group. A node reads one input above all, has a memory or none,
 * and reads a season or none. Those three make its group, so the fit can drop what is of no use.
 */
function drawNodes(
  { nodes, seasons, seed }: Settings,
  known: number,
): { reservoir: Float64Array; groups: number[] } {
  const random = randomStream(seed, "input effects");
  const groupCount = known * (seasons.length ? 4 : 2);
  const groups = Array.from({ length: nodes }, (_, node) => Math.floor(node * groupCount / nodes));
  const rows = groups.map((group, node) => {
    const [input, variety] = [group % known, Math.floor(group / known)];
    const weights = new Float64Array(known + 2 * seasons.length);
    if (node % 2 === 0) weights[random.below(known)] = random.symmetric(SCALES.second);
    weights[input] = random.symmetric(SCALES.input);
    if (variety >= 2) {
      const first = known + 2 * (node % seasons.length);
      for (const at of [first, first + 1]) weights[at] = random.symmetric(SCALES.season);
    }
    const leak = variety % 2 === 1 ? MIN_LEAK ** random.next() : 1;
    return Float64Array.of(leak, random.symmetric(SCALES.bias), ...weights);
  });
  return { reservoir: concatenate(rows), groups };
}

/** Each feature's value in every row of the stretches. */
function featureColumns(
  settings: Settings,
  parts: InputEffects,
  stretches: Stretch[],
  rows: number,
): Float64Array[] {
  const width = parts.centres.length;
  const columns = Array.from(parts.weights, () => new Float64Array(rows));
  let done = 0;
  for (const { values: { length }, known, position } of stretches) {
    const memory = new Float64Array(memoryLength(settings, width));
    const features = new InputFeatures(settings, parts, memory);
    for (let row = 0; row < length; row++, done++) {
      const place = {
        known: known.subarray(row * width, (row + 1) * width),
        position: position + row,
      };
      const values = features.look(place);
      for (let at = 0; at < values.length; at++) columns[at][done] = values[at];
      features.keep();
    }
  }
  return columns;
}

/** A trend and each season's harmonics. They are fitted too, so that they cannot pass for effects. */
function timeColumns({ seasons }: Settings, stretches: Stretch[]): Float64Array[][] {
  const positions = concatenate(
    stretches.map(({ values, position }) => values.map((_, row) => position + row)),
  );
  const most = Math.min(MAX_HARMONICS, positions.length / ROWS_PER_HARMONIC);
  const waves = seasons.flatMap((season) =>
    Array.from({ length: Math.min(most, season / 2) }, (_, below) => {
      const pace = 2 * Math.PI * (below + 1) / season;
      return [Math.sin, Math.cos].map((wave) => positions.map((at) => wave(pace * (at % season))));
    })
  );
  return [[positions], ...waves];
}

/**
 * The lags of the remainder that are known in the middle of the horizon. With nearer ones, the fit
 * would neglect the slow effects that matter most by then.
 */
function filterLags({ horizon, seasons }: Settings, rows: number): number[] {
  const gap = Math.ceil(horizon / 2);
  const seasonal = seasons.map((season) => Math.round(season * Math.ceil(gap / season)));
  const lags = [gap, 2 * gap, 3 * gap, ...seasonal.flatMap((lag) => [lag, lag + gap])];
  return [...new Set(lags)].filter((lag) => 8 + 5 * lag <= rows);
}

/** Each row's weight: by its age, and 0 where it or its past was not measured. */
function rowWeights(settings: Settings, stretches: Stretch[], filter: number[]): Float64Array {
  const skipped = settings.lags.at(-1)! + Math.max(0, ...filter);
  const fitted = concatenate(
    stretches.map(({ values, observed = values }) =>
      observed.map((value, row) => row < skipped || Number.isNaN(value) ? 0 : 1)
    ),
  );
  const halfLife = settings.halfLife ?? Infinity;
  return fitted.map((weight, row) => weight * 2 ** ((row + 1 - fitted.length) / halfLife));
}

/** The last `MAX_ROWS` rows, still in their stretches. */
function latestStretches(stretches: Stretch[]): Stretch[] {
  let excess = stretches.reduce((sum, { values }) => sum + values.length, -MAX_ROWS);
  return stretches.flatMap(({ values, observed, known, position }) => {
    const first = Math.max(0, excess);
    excess -= values.length;
    return first >= values.length ? [] : {
      values: values.subarray(first),
      observed: observed?.subarray(first),
      known: known.subarray(first * known.length / values.length),
      position: position + first,
    };
  });
}

/** Takes those effects away. After a reset, earlier inputs count as their means. */
export const inputEffects: KindOf<"inputEffects"> = {
  fit(settings, all) {
    const stretches = latestStretches(all);
    const values = concatenate(stretches.map((each) => each.values));
    const inputs = concatenate(stretches.map((each) => each.known));
    const known = inputs.length / values.length;
    if (known === 0) {
      throw new CisternError('The transform "inputEffects" needs exogenous columns, and got none');
    }
    const parameters = new Float64Array(partLengths(settings, known).reduce((a, b) => a + b));
    const parts = splitInputEffects(settings, parameters, known);
    const [scaling, nodes] = [fitScaling([new Series(inputs, known)]), drawNodes(settings, known)];
    parts.centres.set(scaling.mean);
    parts.spreads.set(scaling.scale);
    parts.reservoir.set(nodes.reservoir);

    const columns = featureColumns(settings, parts, stretches, values.length);
    const delayed = settings.lags.length * known;
    const groups = [
      ...columns.slice(0, delayed).map((column) => [column]),
      ...Map.groupBy(columns.slice(delayed), (_, node) => nodes.groups[node]).values(),
      ...timeColumns(settings, stretches),
    ];
    const lags = filterLags(settings, Math.max(...stretches.map((each) => each.values.length)));
    const weights = rowWeights(settings, stretches, lags);
    parts.weights.set(fitEffects({ values, weights, groups, lags }).subarray(0, columns.length));
    parts.offset[0] = -dot(parts.weights, Float64Array.from(columns, mean));
    return parameters;
  },
  takes: (settings, length, known) =>
    known > 0 && length === partLengths(settings, known).reduce((a, b) => a + b),
  memory: memoryLength,
  warmUp: ({ lags }) => lags.at(-1)!,
  start(settings, parameters, memory, known) {
    const parts = splitInputEffects(settings, parameters, known);
    const features = new InputFeatures(settings, parts, memory);
    const effect = (place: Place): number =>
      parts.offset[0] + dot(parts.weights, features.look(place));
    return {
      forward(value, place) {
        const rest = value - effect(place);
        features.keep();
        return rest;
      },
      inverse: (rest, place) => rest + effect(place),
    };
  },
};
