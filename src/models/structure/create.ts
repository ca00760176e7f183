/** Gives a model its structure once the width of the data is known. */
import { columnPositions, defaultColumns, Series, spreadAbout } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import {
  fitScaling,
  identityScaling,
  type Scaling,
  selectScaling,
  type StepFits,
} from "../../transforms/mod.ts";
import { featureWidth, type VectorShape } from "../options/features.ts";
import { checkFeatures } from "../options/limits.ts";
import { neighborhoodsOf } from "../options/neighborhoods.ts";
import {
  automaticTimeConstant,
  distinctSettings,
  type OwnSettings,
  reservoirSettings,
  type Settings,
  totalNodes,
} from "../options/settings.ts";
import { drawReservoir } from "./draw.ts";
import { type ModelStructure, type Reservoir, shapeOf } from "./parts.ts";
import { fitRowStages, ignoreRounding } from "./row_stages.ts";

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
  /** Whether the limit on the features of a ridge readout applies. */
  solvesRidge?: boolean;
  dt: number | null;
  stepFits?: StepFits;
}

/** Whether the columns have names of their own, rather than x0, x1, … */
export function isNamed(columns: readonly string[]): boolean {
  return defaultColumns(columns.length).some((name, at) => name !== columns[at]);
}

/** The input columns that are read but not fed back. */
export function exogenousColumns(structure: ModelStructure): number[] {
  const { reservoirs, feedback, inputColumns, members, transform } = structure;
  const read = members || transform || structure.keepsRows
    ? inputColumns.keys()
    : reservoirs.flatMap(({ inputs }) => inputs);
  const unfed = new Set(read);
  for (const column of feedback ?? []) unfed.delete(column);
  return [...inputColumns.keys()].filter((column) => unfed.has(column));
}

/** A shared readout needs `columns` to mean the same everywhere, so they get one scaling. */
export function columnScaling(
  sequences: Series[],
  fit: boolean,
  pooled: readonly number[],
): Scaling {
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
  const largest = spreadAbout(sequences, mean).farthest
    .reduce((most, distance, column) => Math.max(most, distance / scale[column]), 0);
  return DIVERGENCE_FACTOR * (largest || 1);
}

/** An untrained structure for `sample`. It keeps the weights of `previous` wherever they still fit. */
export function createStructure(
  settings: Settings,
  sample: Sample,
  previous: ModelStructure | null,
): ModelStructure {
  const { targets, dt } = sample;
  if (settings.feedback && !targets) {
    throw new CisternError(
      "feedback brings a model's output back to its reservoir, so it needs targets: give " +
        "{ targets } to this call. Without targets, forecast() feeds the output back by itself.",
    );
  }
  const inputColumns = [...sample.inputs[0].columns];
  const exogenous = columnPositions(inputColumns, settings.exogenous ?? []);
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
    const outputs = split
      ? cores.map((column) => outputOf.get(column)!)
      : [...outputColumns.keys()];
    const foreseen = settings.knowledge || settings.feedback
      ? outputs.map((output) => inputColumns.length + output)
      : [];
    const inputs = [...reads, ...foreseen];
    const columns = { inputs: inputs.length, foreseen: foreseen.length };
    checkFeatureCount(reservoirSettings(settings, index), columns, sample.solvesRidge);
    const kept = settings.sharedReadout && !settings.knowledge && reservoirs[0] ||
      previous?.reservoirs[index];
    const fedBack = settings.feedback && outputs.length;
    const fits = kept?.inputs.length === inputs.length && kept.feedbackInputs === fedBack &&
      shapeOf(kept).foreseen === foreseen.length;
    const drawn = fits ? kept : drawReservoir(settings, index, inputs.length, fedBack);
    reservoirs.push({ ...drawn, inputs, outputs, readout: null });
  });

  const { inputs, ...stages } = fitRowStages(settings, sample, predicted, outputColumns);
  const fit = sample.fitScale && settings.standardize;
  const shared = settings.sharedReadout;
  const feedback = targets ? sample.feedback ?? null : predicted;
  const inputScaling = columnScaling(inputs, fit, shared ? predicted : []);
  if (stages.transform?.steps.every(({ name }) => name !== "power" && name !== "asinh")) {
    ignoreRounding(inputScaling, sample.inputs);
  }
  const outputScaling = feedback
    ? selectScaling(inputScaling, feedback)
    : columnScaling(targets!, fit, shared ? [...outputColumns.keys()] : []);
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
    ...stages,
  };
}

/** Refuses an oversized model before any time or memory goes into drawing it. */
function checkFeatureCount(
  own: OwnSettings,
  columns: Omit<VectorShape, "nodes">,
  solvesRidge?: boolean,
): void {
  const shape = { ...columns, nodes: totalNodes(own) };
  const counted = own.featureMaps.filter((map) =>
    typeof map === "object" || solvesRidge && typeof map === "string"
  );
  checkFeatures(counted.reduce((sum, map) => sum + featureWidth(map, shape), 0));
}

/** Refuses settings that give too many features for data of any width. */
export function checkBuiltInFeatures(settings: Settings): void {
  for (const own of distinctSettings(settings)) checkFeatureCount(own, { inputs: 1 }, true);
}
