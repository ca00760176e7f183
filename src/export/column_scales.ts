/** How large each input column's movements are, in the data's units. */
import { type BoundModel, DIVERGENCE_FACTOR, memberModels } from "../models/mod.ts";
import { TransformChain } from "../transforms/mod.ts";

export interface ColumnScale {
  /** What the column moves about, and by how much. */
  centre: number;
  swing: number;
  /** How far a value may lie from the model's own forecast and still be like a training row. */
  noise: number;
  /** Whether a logarithm or a Box–Cox step takes it. */
  isPositive: boolean;
}

/** A model that does not standardise has no record of the spread, so it goes by its last row. */
function ofSingle({ structure, state, settings }: BoundModel): ColumnScale[] {
  const { transform, feedback, inputScaling: { mean, scale }, limit } = structure;
  const chain = new TransformChain({ ...structure, bounds: undefined }, state.transform);
  const step = Math.min(1, limit / DIVERGENCE_FACTOR) / 2;
  const [below, above] = [-step, step].map((value) => {
    const row = new Float64Array(structure.outputColumns.length).fill(value);
    chain.leave(row, row, state.position ?? 0);
    return row;
  });
  return Array.from(chain.lastRow(state.input), (last, column) => {
    const guess = { centre: last, swing: Math.abs(last) / 4 || 0.5, noise: 0, isPositive: false };
    if (!transform?.columns.includes(column)) {
      return settings.standardize
        ? { ...guess, centre: mean[column], swing: scale[column] }
        : guess;
    }
    const isPositive = transform.steps.some(({ name }) => name === "power");
    const output = feedback?.indexOf(column) ?? -1;
    const swing = Math.abs(above[output] - below[output]);
    if (!(swing > 0 && swing < Infinity)) return { ...guess, isPositive };
    return { centre: last, swing, noise: swing / 2, isPositive };
  });
}

export function columnScales(model: BoundModel): ColumnScale[] {
  const { members } = model.structure;
  if (!members) return ofSingle(model);
  const scales = memberModels(model).map(columnScales);
  return Array.from(model.state.input, (last, column) => {
    const own = members.flatMap(({ inputs }, at) => scales[at][inputs.indexOf(column)] ?? []);
    if (own.length === 0) return { centre: last, swing: 1, noise: 0, isPositive: false };
    return {
      ...own.reduce((widest, each) => each.swing > widest.swing ? each : widest),
      noise: Math.min(...own.map(({ noise }) => noise)),
      isPositive: own.some(({ isPositive }) => isPositive),
    };
  });
}
