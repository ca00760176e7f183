/** Which options `tune` searches, and over what ranges. */
import {
  type AnyOptions,
  hasEquations,
  type ModelKind,
  optionSchema,
  RIVALS,
  type Settings,
  whyIdle,
} from "../models/mod.ts";
import { columnMoments, Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { checkSpace, type Distribution, valueAt } from "./space.ts";

/** One option's range, as a function of a coordinate in [0, 1). */
export type Axis = (u: number) => unknown;
export type Axes = Record<string, Axis>;

/** The most past values that an `NVAR` is given by default. Their products number 325. */
const MAX_DELAYED = 24;

const axisOf = (distribution: Distribution): Axis => (u) => valueAt(distribution, u);

/** Gives `plain` to the lower `share` of the axis, for options that are often best left off. */
function orPlain(plain: number, share: number, distribution: Distribution): Axis {
  return (u) => u < share ? plain : valueAt(distribution, (u - share) / (1 - share));
}

export const NOISE_AXIS: Axes = { noise: orPlain(0, 0.7, { logUniform: [1e-6, 1e-1] }) };

/** About how many rows the slowest column takes to change by its standard deviation. */
export function timeScale({ data, dims, steps }: Series): number {
  const changes = data.subarray(dims).map((value, at) => value - data[at]);
  const spread = (values: Float64Array): Float64Array =>
    columnMoments([new Series(values, dims)]).deviation;
  const perRow = spread(changes);
  const scales = spread(data).map((deviation, column) => deviation / perRow[column] || 0);
  // A steady trend has no time scale, and a reservoir must forget its start well within the data.
  return Math.min(steps / 30, scales.reduce((a, b) => Math.max(a, b)));
}

/** The ranges for nodes that read `columns` columns, and in continuous time rows `dt` apart. */
export function reservoirAxes(columns: number, outputs: Series, dt: number | null): Axes {
  const perColumn = 1 / Math.sqrt(columns);
  const slowness = orPlain(1, 0.35, { logUniform: [1, Math.max(20, 3 * timeScale(outputs))] });
  const leak: Axis = (u) => 1 / (slowness(u) as number);
  return {
    spectralRadius: axisOf({ logUniform: [0.02, 1.5] }),
    inputScale: axisOf({ logUniform: [0.03 * perColumn, 3 * perColumn] }),
    biasScale: axisOf({ logUniform: [0.15, 3] }),
    ...dt === null
      ? { leakRate: leak }
      : { timeConstant: axisOf({ logUniform: [0.1 / dt, 3 / dt] }) },
    features: axisOf({
      choice: dt === null ? ["output_bias", "extended"] : ["output_bias", "quadratic"],
    }),
    ...NOISE_AXIS,
  };
}

/** The ranges for an `NVAR` that reads `columns` columns of at least `rows` rows. */
export function delayAxes(columns: number, rows: number, degree = 2): Axes {
  const room = degree > 2 ? MAX_DELAYED / (degree - 1) : MAX_DELAYED;
  const most = Math.max(2, Math.floor(Math.min(room / columns, rows / 10)));
  return {
    delays: (u) => Math.floor((most + 1) ** u),
    ...columns * most <= 2 * MAX_DELAYED && { polynomial: axisOf({ choice: [1, 2] }) },
    ...NOISE_AXIS,
  };
}

/** The options that the caller has fixed, directly or by giving what takes their place. */
function heldOptions(fixed: AnyOptions): Set<string> {
  const [weights = {}] = [fixed.weights ?? []].flat();
  const given = Object.keys(fixed).filter((name) => fixed[name as keyof AnyOptions] !== undefined);
  return new Set([
    ...given,
    ...rivalsOf(given),
    ...weights.bias || fixed.activation?.endsWith("simple") ? ["biasScale"] : [],
    ...weights.network ? ["spectralRadius"] : [],
    ...weights.input ? ["inputScale"] : [],
    ...fixed.quadratic ? ["features"] : [],
  ]);
}

const rivalsOf = (names: string[]): string[] =>
  RIVALS.filter(([name]) => names.includes(name)).map(([, rival]) => rival);

/** The caller's own ranges, checked. */
export function givenAxes(space: Record<string, Distribution>, fixed: AnyOptions): Axes {
  const held = heldOptions(fixed);
  return Object.fromEntries(
    Object.entries(checkSpace("space", space)).map(([name, distribution]) => {
      if (held.has(name)) throw new CisternError(`${name} cannot be both fixed and in space`);
      return [name, axisOf(distribution)];
    }),
  );
}

/** The options for each node or topology that `space` chooses from; one empty set if it has none. */
export function nodeChoices(space: Record<string, Distribution>): AnyOptions[] {
  const choices = ["equations", "activation", "topology"].flatMap((name) =>
    space[name] && "choice" in space[name]
      ? space[name].choice.map((value) => ({ [name]: value }))
      : []
  );
  return choices.length ? choices : [{}];
}

/** Those of `defaults` that act on some of `models`. One of `given` that equations ignore is refused. */
export function withoutIdle(defaults: Axes, given: Axes, models: Settings[]): Axes {
  const isIdle = (name: string): boolean => models.every((settings) => whyIdle(settings, name));
  const wasted = models.some(hasEquations) && Object.keys(given).find(isIdle);
  if (wasted) {
    throw new CisternError(`${wasted} cannot be in space, because ${whyIdle(models[0], wasted)}`);
  }
  return Object.fromEntries(Object.entries(defaults).filter(([name]) => !isIdle(name)));
}

/** `given`, and those of `defaults` that the class takes and that nothing else has settled. */
export function allAxes(kind: ModelKind, defaults: Axes, fixed: AnyOptions, given: Axes): Axes {
  const settled = new Set([...heldOptions(fixed), ...rivalsOf(Object.keys(given))]);
  const { shape } = optionSchema(kind);
  const free = Object.entries(defaults)
    .filter(([name]) => !settled.has(name) && name in shape);
  return { ...Object.fromEntries(free), ...given };
}

/** The options at `point`, rounded so that they can be typed in again. */
export function settingAt(axes: Axes, point: number[]): AnyOptions {
  return Object.fromEntries(
    Object.entries(axes).map(([name, axis], at) => {
      const value = axis(point[at]);
      const isFraction = typeof value === "number" && !Number.isInteger(value);
      return [name, isFraction ? Number(value.toPrecision(3)) : value];
    }),
  );
}
