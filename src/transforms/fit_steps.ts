/** Fits the reversible steps to training data, one after another. */
import { Series } from "../series/mod.ts";
import { show } from "../support/mod.ts";
import type { FittedSteps } from "./chain.ts";
import { kindOfStep } from "./steps/catalog.ts";
import type { StepSettings, Stretch } from "./steps/step.ts";

function transformed(step: StepSettings, parameters: Float64Array, stretch: Stretch): Stretch {
  const { values, known, position } = stretch;
  const [kind, width] = [kindOfStep(step), known.length / values.length];
  const live = kind.start(step, parameters, new Float64Array(kind.memory?.(step, width) ?? 0));
  const place = { position, seen: 0, known };
  const forward = (value: number, row: number): number => {
    place.position = position + (place.seen = row);
    if (width) place.known = known.subarray(row * width, (row + 1) * width);
    return live.forward(value, place);
  };
  return { ...stretch, values: values.map(forward) };
}

/**
 * The steps' parameters for every column but the `exogenous` ones, which pass unchanged, and the
 * sequences as they come out. `positions` has the row at which each sequence starts.
 */
export function fitSteps(
  steps: readonly StepSettings[],
  sequences: Series[],
  positions: number[],
  exogenous: number[],
): { fitted: FittedSteps; sequences: Series[] } {
  const [{ columns: names, dims }] = sequences;
  const columns = [...names.keys()].filter((column) => !exogenous.includes(column));
  const known = sequences.map((each) => exogenous.length ? each.select(exogenous).data : null);
  const results = sequences.map(({ data }) => new Series(data.slice(), names));
  const parameters = steps.map((): Float64Array[] => []);
  for (const column of columns) {
    let stretches = sequences.map((each, at): Stretch => (
      {
        values: each.column(column),
        position: positions[at],
        known: known[at] ?? new Float64Array(),
      }
    ));
    steps.forEach((step, at) => {
      const own = kindOfStep(step).fit(step, stretches, `column ${show(names[column])}`);
      parameters[at].push(own);
      stretches = stretches.map((stretch) => transformed(step, own, stretch));
    });
    stretches.forEach(({ values }, at) =>
      values.forEach((value, row) => results[at].data[row * dims + column] = value)
    );
  }
  return { fitted: { steps: [...steps], parameters, columns, exogenous }, sequences: results };
}
