/** The inside of a model, and what a call needs it to have. */
import {
  finiteSeries,
  gappedSeries,
  type RowsWithNulls,
  type Series,
  type SeriesLike,
  withWords,
} from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { VERSION } from "../../version.ts";
import type { ModelKind } from "../options/kinds.ts";
import { resolveOptions } from "../options/resolve.ts";
import type { Settings } from "../options/settings.ts";
import { isNamed } from "./create.ts";
import type { ModelStructure, TrainingReport } from "./parts.ts";
import type { ModelState } from "./state.ts";

/** A model's contents. A call replaces `structure` and `state` when it succeeds, and alters neither. */
export interface Core {
  kind: ModelKind;
  version: string;
  settings: Settings;
  structure: ModelStructure | null;
  state: ModelState | null;
  training: TrainingReport | null;
}

/** All that it takes to run a model that has seen data. */
export interface BoundModel {
  settings: Settings;
  structure: ModelStructure;
  state: ModelState;
}

/** The models of a combination, each in its own state. */
export function memberModels({ settings, structure, state }: BoundModel): BoundModel[] {
  return structure.members!.map((member, at) => (
    {
      settings: settings.models![at].options,
      structure: member.structure,
      state: state.members![at],
    }
  ));
}

/** The cores of a combination's models. */
export function memberCores({ settings, version, structure, state }: Core): Core[] {
  return settings.models?.map(({ kind, options }, at) => ({
    kind,
    version,
    settings: options,
    structure: structure?.members?.[at].structure ?? null,
    state: state?.members?.[at] ?? null,
    training: structure?.members?.[at].training ?? null,
  })) ?? [];
}

/** The core itself, or those of all the single models within a combination. */
export function singleCores(core: Core): Core[] {
  return core.settings.models ? memberCores(core).flatMap(singleCores) : [core];
}

/** Refuses `call` on a combination, which has no reservoir or readout of its own. */
export function refuseCombination({ settings }: Pick<Core, "settings">, call: string): void {
  if (settings.forecaster) {
    throw new CisternError(
      `${call} needs a reservoir or a readout, and ${show(settings.forecaster.name)} has neither.`,
    );
  }
  if (!settings.models) return;
  throw new CisternError(
    `${call} needs a single model, and this is a combination. Use one of model.members.`,
  );
}

/** The core of a model that has seen nothing. */
export function untrainedCore(kind: ModelKind, options: unknown): Core {
  const settings = resolveOptions(kind, options);
  return { kind, version: VERSION, settings, structure: null, state: null, training: null };
}

/** Whether a model is made only of forecasters that are fitted already. */
export function needsNoTraining({ forecaster, models }: Settings): boolean {
  return models?.every(({ options }) => needsNoTraining(options)) ?? forecaster !== undefined;
}

/** The error of a forecaster that has nothing to go on from. */
export function noRowsRead({ forecaster }: Settings): CisternError {
  return new CisternError(
    `${forecaster ? show(forecaster.name) : "This combination"} has read no rows, so it has ` +
      "nothing to go on from. Call synchronize(x) first, or use forecastFrom(history, steps).",
  );
}

/** A model that has seen data. */
export function boundModel({ settings, structure, state }: Core, call: string): BoundModel {
  if (structure) return { settings, structure, state: state! };
  if (needsNoTraining(settings)) throw noRowsRead(settings);
  throw new CisternError(
    `${call} needs the width of the data, and this model has seen none. Call train(), ` +
      "collectStates() or synchronize() first.",
  );
}

/** A model that has a readout. */
export function trainedModel(core: Core, call: string): BoundModel {
  if (core.training || needsNoTraining(core.settings)) return boundModel(core, call);
  throw new CisternError(
    `${call} needs a trained model, and this one is not. Call await train() first.`,
  );
}

/** A model whose outputs can be fed back. */
export function closedLoopModel(core: Core, call: string): BoundModel {
  const model = trainedModel(core, call);
  if (model.structure.feedback) return model;
  if (model.settings.feedback) {
    throw new CisternError(
      `${call} continues a series by itself, but this model has feedback and gives targets. Use ` +
        "run(x), which feeds it its own output. One that was trained with null for x takes forecast(steps).",
    );
  }
  throw new CisternError(
    `${call} feeds the output back as the input, but this model was trained on targets that do ` +
      "not continue its inputs. Use run(x), or train without targets.",
  );
}

/** `source` as finite rows of `columns`. Named columns in another order are put right. */
export function seriesOf(source: SeriesLike, columns: readonly string[], name = "x"): Series {
  return inColumnOrder(finiteSeries(withWords(source, columns, name), name), columns, name);
}

/**
 * Whether a model reads NaN as a missing value. One that has intervals does so without being told:
 * it is in service, where gaps come unannounced, and its intervals show what they cost.
 */
export function takesGaps(
  { settings, structure }: { settings: Settings; structure?: ModelStructure | null },
): boolean {
  const members = settings.models?.map(({ options }, at) => (
    { settings: options, structure: structure?.members?.[at].structure }
  ));
  return Boolean(
    settings.missing || settings.forecaster?.takesGaps || structure?.calibration ||
      members?.every(takesGaps),
  );
}

/** `source` as rows of `columns` with NaN for a missing value. */
export function gappedRows(
  source: SeriesLike | RowsWithNulls,
  columns: readonly string[],
  name = "x",
): Series {
  return inColumnOrder(gappedSeries(withWords(source, columns, name, "keep"), name), columns, name);
}

/** `source` as the rows that `model` reads, which have gaps only if it takes them. */
export function inputRows(
  model: Omit<BoundModel, "state">,
  source: SeriesLike | RowsWithNulls,
  name = "x",
): Series {
  const read = takesGaps(model) ? gappedRows : seriesOf;
  return read(source as SeriesLike, model.structure.inputColumns, name);
}

/** `series` with its columns in the order of `columns`. */
export function inColumnOrder(series: Series, columns: readonly string[], name: string): Series {
  if (series.dims !== columns.length && series.steps > 0) {
    const hint = series.dims === 1 && series.steps === columns.length
      ? ". A single row goes in a list: [row]."
      : "";
    throw new CisternError(
      `${name} must have ${columns.length} columns (${show(columns)}), got ${series.dims}${hint}`,
    );
  }
  const shuffled = columns.some((column, at) => column !== series.columns[at]) &&
    isNamed(series.columns) && new Set(columns).size === columns.length &&
    columns.every((column) => series.columns.includes(column));
  return shuffled ? series.select(columns) : series;
}

/** Refuses `rows` rows of x if `syncSteps` would leave none. */
export function checkSyncSteps(syncSteps: number, rows: number): void {
  if (rows > syncSteps) return;
  throw new CisternError(
    `x has too few rows: syncSteps ${syncSteps} needs at least ${syncSteps + 1}, got ${rows}`,
  );
}

/** `source` as the model's outputs, with a row for each of `rows`. */
export function targetRows(
  { outputColumns }: ModelStructure,
  rows: Series,
  source: SeriesLike,
): Series {
  const targets = seriesOf(source, outputColumns, "targets");
  if (targets.steps === rows.steps) return targets;
  throw new CisternError(
    `targets must have a row for each row of x: expected ${rows.steps}, got ${targets.steps}`,
  );
}
