/** A model loaded for stepping, in the data's units. Every call of every model goes through one. */
import type { Arena } from "../../backends/mod.ts";
import type { Series } from "../../series/mod.ts";
import { TransformChain } from "../../transforms/mod.ts";
import { loadRunner } from "../engine/load.ts";
import type { SteppedReservoir } from "../engine/loaded_reservoir.ts";
import type { Future, Loader, Rows, Runner, Stepper, Turn, Visit } from "../engine/runner.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { feedGap, hasGap, holdLast, withHeldInputs } from "./gaps.ts";

/** A free run as the engine takes it. */
type EngineRun = Parameters<Runner["runFree"]>;

/** The engine with the way in before it, and the way out after it. */
export class ModelRunner implements Stepper {
  readonly #structure: ModelStructure;
  readonly #engine: Runner;
  readonly #chain: TransformChain;
  readonly #input: Float64Array;
  readonly #output: Float64Array;
  /** The row that a free run feeds back, in the data's units. */
  readonly #row: Float64Array;

  constructor(arena: Arena, model: BoundModel, lanes?: Loader) {
    const structure = this.#structure = model.structure;
    this.#engine = loadRunner(arena, model, lanes);
    this.#chain = new TransformChain(structure);
    this.#input = new Float64Array(structure.inputColumns.length);
    this.#row = new Float64Array(structure.inputColumns.length);
    this.#output = new Float64Array(structure.outputColumns.length);
    this.load(model.state);
  }

  get reservoirs(): SteppedReservoir[] {
    return this.#engine.reservoirs;
  }

  /** Takes other readouts of the same shapes. */
  useReadouts(readouts: Float64Array[]): void {
    this.#engine.useReadouts(readouts);
  }

  load(state: ModelState): void {
    this.#engine.load(state);
    if (state.transform) this.#chain.memory.set(state.transform);
  }

  save(): ModelState {
    const state = this.#engine.save();
    if (this.#structure.transform) state.transform = this.#chain.memory.slice();
    return state;
  }

  feed(rows: Rows, row: number): void {
    const input = this.#input, { values, first = 0 } = rows;
    if (hasGap(rows, row, input.length)) return this.#feedGap(rows, row);
    this.#chain.enter(values, row * input.length, input, this.#engine.history.position);
    this.#chain.check(input, first + row);
    this.#engine.take(input, 0, rows, row);
  }

  #feedGap(rows: Rows, row: number): void {
    const { feedback, reservoirs, transform } = this.#structure;
    const given = rows.values.subarray(row * this.#input.length);
    const isBlank = feedback?.every((column) => Number.isNaN(given[column]));
    // A transform takes its level from the first row that it reads, so it waits for a real one.
    const isAtRest = transform && this.#chain.memory[0] === 0;
    if (isAtRest && isBlank) return void this.#engine.history.position++;
    const canForecast = feedback && reservoirs[0].readout && !isAtRest;
    // A block that was read out before knows nothing of the columns that have come since.
    if (!isBlank) this.#engine.endBlock();
    feedGap(this, rows, row, this.#lastRow(), canForecast ? feedback : []);
    if (!isBlank) this.#engine.endBlock();
    this.#chain.check(this.#engine.input, (rows.first ?? 0) + row);
  }

  /** The last row in the data's units. Before any, the first or the mean training row stands in. */
  #lastRow(): Float64Array {
    const { transform, origin } = this.#structure;
    if (transform && this.#chain.memory[0] === 0) return origin!.values;
    return this.#chain.lastRow(this.#engine.input);
  }

  /** With `feedback`: has the next row read row `row` of the targets as the last output. */
  useOutput({ data, dims }: Series, row: number): void {
    this.#engine.useOutput(this.#chain.enterTargets(data.subarray(row * dims, (row + 1) * dims)));
  }

  /** A copy of the last row, as the reservoirs read it. */
  lastInput(): Float64Array {
    return this.#engine.input.slice();
  }

  readOut(next?: Float64Array): Float64Array {
    const known = next?.includes(NaN) ? holdLast(next, this.#lastRow()) : next;
    this.#chain.leave(this.#engine.readOut(), this.#output, this.#engine.history.position, known);
    return this.#output;
  }

  /** A copy of the output, in standardised units. */
  standardisedOutput(): Float64Array {
    return this.#engine.readOut().slice();
  }

  /** Each reservoir's own output for the row that a free run is at, as if it were the only one. */
  ownOutputs(): Float64Array[] {
    return this.#engine.ownOutputs().map((output) => {
      this.#chain.leave(output, output, this.#engine.history.position);
      return output;
    });
  }

  /** The run stops before the first row that leaves the model's range. */
  runFree(future: Future, visit: Visit): void {
    this.#engine.runFree(...this.#standardised(future, visit));
  }

  /** The same run in discrete time, a step at a time. */
  beginRun(future: Future, visit: Visit): Turn {
    return this.#engine.beginRun(...this.#standardised(future, visit));
  }

  #standardised(future: Future, visit: Visit): EngineRun {
    const { limit, transform, bounds } = this.#structure;
    future = withHeldInputs(future, () => this.#lastRow());
    if (transform || bounds) return this.#throughChain(future, visit);
    const known = future.known && {
      columns: future.known.columns,
      values: this.#chain.enterAll(future.known.values),
    };
    return [{ ...future, known }, (step, output) => {
      for (let at = 0; at < output.length; at++) if (!(Math.abs(output[at]) <= limit)) return false;
      this.#chain.leave(output, this.#output, 0);
      return visit(step, this.#output);
    }];
  }

  /** What is fed back is the row that was given out, taken in again as if it were data. */
  #throughChain({ known, ...future }: Future, visit: Visit): EngineRun {
    const { limit, feedback } = this.#structure;
    const { history } = this.#engine;
    const [chain, output] = [this.#chain, this.#output];
    const row = chain.lastRow(this.#engine.input, this.#row);
    let current = 0;
    const takeKnown = (): void => {
      if (!known) return;
      for (const at of known.columns) row[at] = known.values[current * row.length + at];
    };
    return [{ ...future, known: null }, (step, standardised) => {
      current = step;
      takeKnown();
      const held = chain.leave(standardised, output, history.position, row);
      for (let at = 0; at < output.length; at++) {
        if (!Number.isFinite(output[at])) return false;
        if (!held && !(Math.abs(standardised[at]) <= limit)) return false;
      }
      return visit(step, output);
    }, (input) => {
      for (let at = 0; at < output.length; at++) row[feedback![at]] = output[at];
      takeKnown();
      chain.enter(row, 0, input, history.position);
    }];
  }
}
