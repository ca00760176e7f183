/** Puts trained models together as one, and gives fitted forecasters their columns. */
import { columnPosition } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { identityScaling } from "../../transforms/mod.ts";
import { withoutExogenous } from "../options/held_forecaster.ts";
import { boundsOf } from "../options/row_options.ts";
import type { Settings } from "../options/settings.ts";
import { closedLoopModel, type Core, memberCores, needsNoTraining } from "./core.ts";
import { exogenousColumns } from "./create.ts";
import { type Member, type ModelStructure, plainReport } from "./parts.ts";
import { restingState } from "./state.ts";

/** The input columns that each model of a combination reads. */
export function memberInputs({ models }: Settings, columns: readonly string[]): number[][] {
  return models!.map((model) =>
    model.columns?.map((key) => columnPosition(columns, key)) ?? [...columns.keys()]
  );
}

/** The structure of a model that has no reservoir of its own, and gives the columns `feedback`. */
function bareStructure(inputColumns: string[], feedback: number[]): ModelStructure {
  return {
    inputColumns,
    outputColumns: feedback.map((column) => inputColumns[column]),
    inputScaling: identityScaling(inputColumns.length),
    outputScaling: identityScaling(feedback.length),
    feedback,
    limit: Infinity,
    dt: null,
    timeConstant: null,
    reservoirs: [],
  };
}

/**
 * `core` at rest on data of these `columns`, if it needs no training and has yet to learn their
 * number. Any other core is returned as it is.
 */
export function withColumns(core: Core, columns: readonly string[]): Core {
  const { settings, settings: { forecaster, exogenous = [] } } = core;
  if (core.structure || !needsNoTraining(settings)) return core;
  if (!forecaster) {
    const reads = memberInputs(settings, columns);
    const cores = memberCores(core)
      .map((member, at) => withColumns(member, reads[at].map((column) => columns[column])));
    const lastRow = new Float64Array(columns.length);
    return { ...core, ...combineCores(settings, [...columns], cores, lastRow) };
  }
  const own = [...forecaster.columns ?? columns], outputs = withoutExogenous(own, exogenous);
  const feedback = [...own.keys()].filter((at) => outputs.includes(own[at]));
  const structure = { ...bareStructure(own, feedback), keepsRows: true as const };
  const { name } = forecaster;
  const training = plainReport(name, `${name} has no readout`, { backend: "none" });
  return { ...core, structure, state: restingState(structure), training };
}

/** The parts of a combination that `cores`, trained on `inputColumns`, make up. */
export function combineCores(
  settings: Settings,
  inputColumns: string[],
  cores: Core[],
  lastRow: Float64Array,
): Pick<Core, "structure" | "state" | "training"> {
  const models = cores.map((core) => closedLoopModel(core, "A combination"));
  const reads = memberInputs(settings, inputColumns);
  const gives = models.map(({ structure }, at) => structure.feedback!.map((own) => reads[at][own]));
  const feedback = [...new Set(gives.flat())].sort((a, b) => a - b);
  const members = models.map(({ structure }, at): Member => {
    const clash = exogenousColumns(structure).find((own) => feedback.includes(reads[at][own]));
    if (clash !== undefined) {
      throw new CisternError(
        `Column ${show(structure.inputColumns[clash])} is exogenous to model ${at} of the ` +
          "combination, but another of them predicts it",
      );
    }
    return {
      inputs: reads[at],
      outputs: gives[at].map((column) => feedback.indexOf(column)),
      weights: Float64Array.from([settings.models![at].weight ?? 1].flat()),
      structure,
      training: cores[at].training!,
    };
  });
  const outputColumns = feedback.map((column) => inputColumns[column]);
  const fitted = members.find(({ training }) => training.rows > 0) ?? members[0];
  const calendar = models.map(({ state }) => state.calendar).find(Boolean);
  const reason = `the ${settings.combine ?? "weighted mean"} of ${members.length} models`;
  return {
    structure: {
      ...bareStructure(inputColumns, feedback),
      members,
      ...settings.combine === "median" && { median: true },
      ...settings.bounds && { bounds: boundsOf(settings.bounds, outputColumns) },
    },
    state: {
      reservoirs: [],
      input: lastRow,
      clock: null,
      members: models.map(({ state: { calendar: _, errors: __, ...own } }) => own),
      ahead: 0,
      ...calendar && { calendar },
    },
    training: plainReport("combination", reason, fitted.training),
  };
}
