/** Gives a model its structure once the width of the data is known. */
import { columnPosition, defaultColumns, Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { fitScaling, identityScaling, type Scaling, selectScaling } from "../../transforms/mod.ts";
import { automaticTimeConstant } from "../options/automatic.ts";
import { neighborhoodsOf } from "../options/neighborhoods.ts";
import type { Settings } from "../options/settings.ts";
import { drawReservoir } from "./draw.ts";
import type { ModelStructure, Reservoir } from "./parts.ts";

/** A free run that strays this many times further than any training row has diverged. */
export const DIVERGENCE_FACTOR = 100;

/** What a structure is made to fit. */
export interface Sample {
  inputs: Series[];
  targets?: Series[];
  /** With `targets`: the input column that each of them continues, if they all do. */
  feedback?: number[] | null;
  /** Whether to fit the scaling to these rows. */
  fitScale: boolean;
  dt: number | null;
}

/** Whether the columns have names of their own, rather than x0, x1, … */
export function isNamed(columns: readonly string[]): boolean {
  return defaultColumns(columns.length).some((name, at) => name !== columns[at]);
}

/** The input columns that are read but not fed back. */
export function exogenousColumns({ reservoirs, feedback, inputColumns }: ModelStructure): number[] {
  const unfed = new Set(reservoirs.flatMap(({ inputs }) => inputs));
  for (const column of feedback ?? []) unfed.delete(column);
  return [...inputColumns.keys()].filter((column) => unfed.has(column));
}

/** A shared readout needs `columns` to mean the same everywhere, so they get one scaling. */
export function scalingOf(sequences: Series[], fit: boolean, pooled: readonly number[]): Scaling {
  if (!fit) return identityScaling(sequences[0].dims);
  const scaling = fitScaling(sequences);
  if (!scaling.scale.every(Number.isFinite)) {
    throw new CisternError("The data cannot be standardised, because its variance overflows");
  }
  if (pooled.length === 0) return scaling;
  const common = fitScaling(sequences.map((each) => new Series(each.select(pooled).data, 1)));
  for (const column of pooled) {
    scaling.mean[column] = common.mean[0];
    scaling.scale[column] = common.scale[0];
  }
  return scaling;
}

/** The standardised magnitude past which a free run of data like `sequences` has diverged. */
export function divergenceLimit(sequences: Series[], { mean, scale }: Scaling): number {
  let largest = 0;
  for (const { data, dims } of sequences) {
    for (let at = 0; at < data.length;) {
      for (let column = 0; column < dims; column++, at++) {
        const distance = Math.abs(data[at] - mean[column]) / scale[column];
        if (distance > largest) largest = distance;
      }
    }
  }
  return DIVERGENCE_FACTOR * (largest || 1);
}

/** An untrained structure for `sample`. It keeps the weights of `previous` wherever they still fit. */
export function createStructure(
  settings: Settings,
  sample: Sample,
  previous: ModelStructure | null,
): ModelStructure {
  const { inputs, targets, dt } = sample;
  const inputColumns = [...inputs[0].columns];
  const exogenous = (settings.exogenous ?? []).map((key) => columnPosition(inputColumns, key));
  const neighborhoods = neighborhoodsOf(settings, inputColumns.length, exogenous);
  const predicted = [...new Set(neighborhoods.flatMap(({ cores }) => cores))].sort((a, b) => a - b);
  const split = neighborhoods.some(({ cores }) => cores.length < predicted.length);
  if (targets && split && targets[0].dims !== predicted.length) {
    throw new CisternError(
      `targets must have a column for each of the ${predicted.length} core columns, got ` +
        targets[0].dims,
    );
  }
  const outputColumns = targets
    ? [...targets[0].columns]
    : predicted.map((column) => inputColumns[column]);
  const outputOf = new Map(predicted.map((column, output) => [column, output]));

  const reservoirs: Reservoir[] = [];
  neighborhoods.forEach(({ reads, cores }, index) => {
    const kept = settings.sharedReadout && reservoirs[0] || previous?.reservoirs[index];
    reservoirs.push({
      ...kept?.inputs.length === reads.length ? kept : drawReservoir(settings, index, reads.length),
      inputs: reads,
      outputs: split ? cores.map((column) => outputOf.get(column)!) : [...outputColumns.keys()],
      readout: null,
    });
  });

  const fit = sample.fitScale && settings.standardize;
  const shared = settings.sharedReadout;
  const feedback = targets ? sample.feedback ?? null : predicted;
  const inputScaling = scalingOf(inputs, fit, shared ? predicted : []);
  const outputScaling = feedback
    ? selectScaling(inputScaling, feedback)
    : scalingOf(targets!, fit, shared ? [...outputColumns.keys()] : []);
  const rate = settings.timeConstant;
  return {
    inputColumns,
    outputColumns,
    inputScaling,
    outputScaling,
    feedback,
    // Rows that only synchronise may be few, and need not show the data's range.
    limit: Math.max(divergenceLimit(inputs, inputScaling), sample.fitScale ? 0 : DIVERGENCE_FACTOR),
    dt,
    timeConstant: rate === "auto" ? automaticTimeConstant(dt!) : rate ?? null,
    reservoirs,
  };
}
