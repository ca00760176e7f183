/** What each model of a combination is given, and how their outputs become one. */
import { mean, quantile } from "../../numerics/mod.ts";
import { pickColumns } from "../../support/mod.ts";
import { holdTo } from "../../transforms/mod.ts";
import type { Future } from "../engine/runner.ts";
import { type BoundModel, memberModels } from "../structure/core.ts";
import type { ModelStructure } from "../structure/parts.ts";

/** A model that is no combination, and its place in the model that holds it. */
export interface SingleModel {
  model: BoundModel;
  inputs: number[];
  outputs: number[];
  /** Its mean share of the columns that it gives. */
  share: number;
}

/** The single models within `model`, however deep they lie, or else `model` itself. */
export function singleModels(model: BoundModel): SingleModel[] {
  const { members, inputColumns, outputColumns } = model.structure;
  if (!members) {
    return [{
      model,
      inputs: [...inputColumns.keys()],
      outputs: [...outputColumns.keys()],
      share: 1,
    }];
  }
  return memberModels(model).flatMap((member, at) => {
    const { inputs, outputs, weights } = members[at];
    const total = members.filter((other) => other.outputs.includes(outputs[0]))
      .reduce((sum, other) => sum + mean(other.weights), 0);
    return singleModels(member).map((single) => ({
      model: single.model,
      inputs: single.inputs.map((column) => inputs[column]),
      outputs: single.outputs.map((column) => outputs[column]),
      share: single.share * mean(weights) / total,
    }));
  });
}

/** The part of what is known in advance that a member with these `inputs` reads. */
export function knownTo(inputs: number[], known: Future["known"], width: number): Future["known"] {
  const columns = [...inputs.keys()].filter((at) => known?.columns.includes(inputs[at]));
  return columns.length ? { columns, values: pickColumns(known!.values, width, inputs) } : null;
}

/** Row `row` of the members' tables as the step after `ahead` free ones, valid until the next call. */
export type Combine = (tables: Float64Array[], row: number, ahead: number) => Float64Array;

export function combinerOf({ members, outputColumns, median, bounds }: ModelStructure): Combine {
  const output = new Float64Array(outputColumns.length);
  // For each output: the members that give it, and which of their outputs it is.
  const sources = outputColumns.map((_, column) =>
    members!.map(({ outputs, weights }, member) => (
      { member, weights, width: outputs.length, own: outputs.indexOf(column) }
    )).filter(({ own }) => own >= 0)
  );
  return (tables, row, ahead) => {
    for (let column = 0; column < output.length; column++) {
      const values: number[] = [];
      let sum = 0, total = 0;
      for (const { member, weights, width, own } of sources[column]) {
        const value = tables[member][row * width + own];
        const weight = weights[Math.min(ahead, weights.length - 1)];
        if (median) values.push(value);
        sum += weight * value;
        total += weight;
      }
      output[column] = median ? quantile(values, 0.5) : sum / total;
    }
    if (bounds) holdTo(bounds, output);
    return output;
  };
}
