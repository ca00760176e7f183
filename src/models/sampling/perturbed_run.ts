/** A free run whose rows are changed before the model reads them. */
import { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { holdTo, TransformChain } from "../../transforms/mod.ts";
import { type Future, writeNextRow } from "../engine/runner.ts";
import { withRunner } from "../running/driving.ts";
import { runFree } from "../running/free_run.ts";
import { sliceTimeline, timelineAfter } from "../running/timeline.ts";
import { allocateTable } from "../options/limits.ts";
import type { BoundModel } from "../structure/core.ts";
import { exogenousColumns } from "../structure/create.ts";

/** Some rows of a run, which are forecast together. */
export interface Stretch {
  steps: number;
  /** Changes the forecast in place. */
  perturb?(forecast: Series): void;
}

/**
 * Forecasts a stretch, perturbs it, reads it as if it were data, and goes on to the next. `stretchAt`
 * gives the stretch that begins at a row. The result is null if the run diverges.
 */
export function perturbedRun(
  model: BoundModel,
  { steps, known, timeline }: Future,
  stretchAt: (row: number) => Stretch,
): Series | null {
  const { structure } = model, { inputColumns, outputColumns, feedback, bounds } = structure;
  const [width, dims] = [inputColumns.length, outputColumns.length];
  const result = allocateTable("A sample", steps, dims);
  const inputs = known?.values.slice() ?? allocateTable("A sample", steps, width);
  return withRunner(model, (runner) => {
    for (let first = 0, end = 0; first < steps; first = end) {
      const stretch = stretchAt(first), before = runner.save();
      end = Math.min(steps, first + stretch.steps);
      const { prediction, divergedAt } = runFree(runner, structure, {
        steps: end - first,
        known: known && { ...known, values: known.values.subarray(first * width, end * width) },
        timeline: sliceTimeline(timeline, first, end),
        discardsState: true,
      });
      if (divergedAt !== null) return null;
      stretch.perturb?.(prediction);
      result.set(prediction.data, first * dims);
      runner.load(before);
      for (let row = first; row < end; row++) {
        const output = result.subarray(row * dims, (row + 1) * dims);
        if (bounds) holdTo(bounds, output);
        if (end === steps) continue;
        writeNextRow(
          inputs.subarray(row * width, (row + 1) * width),
          output,
          feedback!,
          known,
          row,
        );
        try {
          runner.feed({ values: inputs, count: steps, timeline }, row);
        } catch (error) {
          // A perturbed row may be one that a transform cannot take.
          if (error instanceof CisternError) return null;
          throw error;
        }
      }
    }
    return new Series(result, outputColumns);
  });
}

/** The forecast, with `shock` added to its first row before the model goes on from that. */
export function shockedRun(model: BoundModel, future: Future, shock: Float64Array): Series | null {
  const perturb = ({ data }: Series): void => shock.forEach((size, at) => data[at] += size);
  return perturbedRun(model, future, (row) => row ? { steps: Infinity } : { steps: 1, perturb });
}

/** `steps` evenly spaced rows, in which the exogenous columns keep their last values. */
export function steadyFuture({ structure, state }: BoundModel, steps: number): Future {
  const columns = exogenousColumns(structure);
  const last = new TransformChain(structure, state.transform).lastRow(state.input);
  const values = new Float64Array(steps * last.length).map((_, at) => last[at % last.length]);
  const timeline = timelineAfter({ structure, state }, {}, { count: steps });
  return { steps, timeline, known: columns.length ? { columns, values } : null };
}
