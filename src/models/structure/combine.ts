/** Puts trained models together as one. */
import { columnPosition } from "../../series/mod.ts";
import { CisternError, show } from "../../support/mod.ts";
import { identityScaling } from "../../transforms/mod.ts";
import { boundsOf } from "../options/row_options.ts";
import type { Settings } from "../options/settings.ts";
import { closedLoopModel, type Core } from "./core.ts";
import { exogenousColumns } from "./create.ts";
import type { Member } from "./parts.ts";

/** The input columns that each model of a combination reads. */
export function memberInputs({ models }: Settings, columns: readonly string[]): number[][] {
  return models!.map((model) =>
    model.columns?.map((key) => columnPosition(columns, key)) ?? [...columns.keys()]
  );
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
  const { backend, rows, syncSteps } = members[0].training;
  const { calendar } = models[0].state;
  const reason = `the ${settings.combine ?? "weighted mean"} of ${members.length} models`;
  return {
    structure: {
      inputColumns,
      outputColumns,
      inputScaling: identityScaling(inputColumns.length),
      outputScaling: identityScaling(outputColumns.length),
      feedback,
      limit: Infinity,
      dt: null,
      timeConstant: null,
      reservoirs: [],
      members,
      ...settings.combine === "median" && { median: true },
      ...settings.bounds && { bounds: boundsOf(settings.bounds, outputColumns) },
    },
    state: {
      reservoirs: [],
      input: lastRow,
      clock: null,
      members: models.map(({ state: { calendar: _, ...own } }) => own),
      ahead: 0,
      ...calendar && { calendar },
    },
    training: {
      ridge: null,
      reason,
      candidates: [],
      solver: "combination",
      backend,
      rows,
      syncSteps,
    },
  };
}
