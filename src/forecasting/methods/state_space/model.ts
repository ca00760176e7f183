/** A learned state-space model as a forecaster, which filters the rows before it continues them. */
import { z } from "../../../deps/zod.ts";
import { type ForecasterModel, forecasterModel } from "../../../models/mod.ts";
import { knownValues, Series } from "../../../series/mod.ts";
import { CisternError, counted, formatBytes, Pacer, show } from "../../../support/mod.ts";
import { fitScaling, type Scaling, standardize, unstandardize } from "../../../transforms/mod.ts";
import { type Method, vector } from "../method.ts";
import { type Design, MAX_SUBSTEPS } from "./alternate.ts";
import {
  explains,
  type Identified,
  identify,
  type IdentifyOptions,
  LINEAR_WIDTH,
} from "./identify.ts";
import { Filter, firstRow, type StateSpace, valuesPerRow } from "./kalman.ts";
import { featureCount } from "./transition.ts";

/** A row costs the fourth power of the columns: the Jacobian of all their products. */
const MAX_STATE_COLUMNS = 20;
/** The fewest values that each column must have. */
const MIN_STATE_ROWS = 20;
const MAX_SMOOTHER_BYTES = 4e9;
/** The range of the rows that are filtered before a forecast. Chaos has forgotten earlier ones. */
const [MIN_FILTERED_ROWS, MAX_FILTERED_ROWS] = [50, 500];

export interface StateSpaceParts extends StateSpace {
  method: "stateSpace";
  options: { seed: number };
  columns: string[];
  scaling: Scaling;
}

/** What `fitStateSpace` learns from rows. The two series are in the rows' own units. */
export interface StateSpaceFit {
  rows: Series;
  spread: Series;
  /** The standard deviation of each column's noise; 0 for one that is left as it is. */
  noise: number[];
  foundRule: boolean;
  design?: Design;
  /** It has read the rows. */
  model: ForecasterModel;
}

function checkNoInfinity(x: Series, name: string, offset = 0): void {
  const at = x.data.findIndex((value) => Math.abs(value) === Infinity);
  if (at < 0) return;
  throw new CisternError(
    `${name} has ${x.data[at]} in row ${offset + Math.floor(at / x.dims)}, column ` +
      `${show(x.columns[at % x.dims])}. Write NaN for a value that is missing.`,
  );
}

/** The rows that the filter reads before a forecast. It forgets its start in about √(R/Q) of them. */
export function filteredRows(model: StateSpace): number {
  const { dims, lag, basis: { width }, measurementNoise, processNoise } = model;
  const ratios = Array.from(
    { length: width },
    (_, i) => measurementNoise[i % dims] / processNoise[i * (width + 1)],
  );
  const rows = Math.ceil(MIN_FILTERED_ROWS * Math.sqrt(Math.max(1, ...ratios)));
  return firstRow(model) + Math.max(lag, Math.min(MAX_FILTERED_ROWS, rows));
}

/** The last rows of `history`, standardised, after enough missing ones to make a whole state. */
function recentCells(parts: StateSpaceParts, history: Series): Float64Array {
  const { dims, delays, lag, scaling } = parts;
  if (history.dims !== dims) {
    throw new CisternError(`history must have ${counted(dims, "column")}, got ${history.dims}`);
  }
  const longest = history.slice(-MAX_FILTERED_ROWS - firstRow(parts));
  // With gaps, fewer rows may not be enough.
  const recent = longest.data.some(Number.isNaN) ? longest : longest.slice(-filteredRows(parts));
  checkNoInfinity(recent, "history", history.steps - recent.steps);
  if (recent.data.every(Number.isNaN)) {
    throw new CisternError(`history has no value in its last ${counted(recent.steps, "row")}`);
  }
  const cells = new Float64Array(Math.max(recent.steps, delays * lag) * dims).fill(NaN);
  cells.set(standardize(recent.data, scaling), cells.length - recent.data.length);
  return cells;
}

export const STATE_SPACE: Method<StateSpaceParts> = {
  schema: () =>
    z.strictObject({
      method: z.literal("stateSpace"),
      options: z.strictObject({ seed: z.number() }),
      columns: z.array(z.string()).min(1),
      scaling: z.strictObject({ mean: vector(), scale: vector() }),
      dims: z.int().min(1),
      delays: z.int().min(1),
      lag: z.int().min(1).max(MAX_FILTERED_ROWS),
      basis: z.strictObject({
        width: z.int(),
        degree: z.literal([1, 2, 3]),
        units: vector(),
        substeps: z.int().min(1).max(MAX_SUBSTEPS).optional(),
      }),
      weights: vector(),
      processNoise: vector(),
      measurementNoise: vector(),
      limit: z.number().positive(),
    }).refine((
      { columns, scaling, dims, delays, basis, weights, processNoise, measurementNoise },
    ) =>
      [columns, scaling.mean, scaling.scale, measurementNoise].every((own) =>
        own.length === dims
      ) &&
      basis.width === dims * delays && basis.units.length % (basis.width + 1) === 0 &&
      weights.length === basis.width * featureCount(basis) &&
      processNoise.length === basis.width ** 2 && measurementNoise.every((value) => value > 0)
    ),
  forecaster(parts) {
    const { columns, dims, scaling, options: { seed } } = parts;
    return {
      name: "state-space model",
      parts,
      columns,
      takesGaps: true,
      isExportable: true,
      refit: async (x) =>
        STATE_SPACE.forecaster((await fitParts(x, { seed, pacer: new Pacer() })).parts),
      forecastFrom(history, steps) {
        const cells = recentCells(parts, history), filter = new Filter(parts, cells);
        for (let row = firstRow(parts); row < cells.length / dims; row++) filter.read(row);
        const values = new Float64Array(steps * dims), head = filter.state.subarray(0, dims);
        for (let step = 0; step < steps; step++) {
          filter.advance();
          values.set(head, step * dims);
        }
        return new Series(unstandardize(values, scaling), columns);
      },
    };
  },
};

function checkSize({ dims, steps }: Series): void {
  if (dims > MAX_STATE_COLUMNS) {
    throw new CisternError(
      `A state of ${dims} columns is too wide for denoise, which takes at most ` +
        `${MAX_STATE_COLUMNS}. Select the columns that belong together, or a few principal ` +
        `components. If these are rows and not columns, transpose the data.`,
    );
  }
  const bytes = 8 * steps * valuesPerRow(Math.max(dims, LINEAR_WIDTH), dims);
  if (bytes <= MAX_SMOOTHER_BYTES) return;
  throw new CisternError(
    `Smoothing ${steps} rows of ${counted(dims, "column")} would take ${formatBytes(bytes)}. ` +
      `Denoise at most ${Math.floor(steps * MAX_SMOOTHER_BYTES / bytes)} rows at a time.`,
  );
}

/** Whether `x` has few enough columns, and enough values in each. */
export function canFitStateSpace(x: Series): boolean {
  return x.dims <= MAX_STATE_COLUMNS &&
    x.columns.every((_, column) => knownValues(x.column(column)).length >= MIN_STATE_ROWS);
}

/** The scaling of each column by the values that it has. */
function measuredScaling(x: Series): Scaling {
  const own = x.columns.map((name, column) => {
    const values = knownValues(x.column(column));
    if (values.length >= MIN_STATE_ROWS) return fitScaling([new Series(values, 1)]);
    throw new CisternError(
      `denoise needs at least ${MIN_STATE_ROWS} values in each column, got ${values.length} in ` +
        show(name),
    );
  });
  return {
    mean: Float64Array.from(own, ({ mean }) => mean[0]),
    scale: Float64Array.from(own, ({ scale }) => scale[0]),
  };
}

async function fitParts(
  x: Series,
  options: IdentifyOptions,
): Promise<Identified & { parts: StateSpaceParts }> {
  checkSize(x);
  checkNoInfinity(x, "x");
  const scaling = measuredScaling(x), columns = [...x.columns];
  const found = await identify(standardize(x.data, scaling), x.dims, options);
  const given = { method: "stateSpace", options: { seed: options.seed }, columns } as const;
  return { ...found, parts: { ...given, scaling, ...found.fit.model } };
}

/** Learns the step that `x` follows, and its noise, where NaN in `x` is a missing value. */
export async function fitStateSpace(x: Series, options: IdentifyOptions): Promise<StateSpaceFit> {
  const { parts, fit, foundRule, design } = await fitParts(x, options);
  const { dims, scaling, measurementNoise } = parts, { smoothed, complexity } = fit;
  const shaped = (values: Float64Array): Series =>
    Series.slicedAt(new Series(values, x.columns, x.time), x.firstRow);
  const means = unstandardize(smoothed.means, scaling);
  const filled = x.data.map((value, at) => Number.isNaN(value) ? means[at] : value);
  const isCleaned = x.columns.map((_, column) => design !== undefined && explains(fit, column));
  const isEstimated = (at: number): boolean => isCleaned[at % dims] || Number.isNaN(x.data[at]);
  const noise = measurementNoise.map((variance, column) => isCleaned[column] ? variance : 0);
  // The smoother takes the weights to be right. Each of them keeps one cell's worth of noise.
  const spread = smoothed.variances.map((variance, at) =>
    isEstimated(at)
      ? Math.sqrt(variance + complexity * noise[at % dims]) * scaling.scale[at % dims]
      : 0
  );
  return {
    rows: shaped(x.data.map((value, at) => isEstimated(at) ? means[at] : value)),
    spread: shaped(spread),
    noise: Array.from(noise, (variance, column) => Math.sqrt(variance) * scaling.scale[column]),
    foundRule,
    design,
    model: forecasterModel(STATE_SPACE.forecaster(parts), { history: shaped(filled) }),
  };
}
