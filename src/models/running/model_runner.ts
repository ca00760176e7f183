/** A model loaded for stepping, in the data's units. Every call of every model goes through one. */
import type { Arena } from "../../backends/mod.ts";
import { TransformChain } from "../../transforms/mod.ts";
import { loadRunner, wiringOf } from "../engine/load.ts";
import type { LoadedReservoir } from "../engine/loaded_reservoir.ts";
import type { Future, Rows, Runner, Stepper, Visit } from "../engine/runner.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";

/** The engine with the way in before it, and the way out after it. */
export class ModelRunner implements Stepper {
  readonly #engine: Runner;
  readonly #chain: TransformChain;
  readonly #limit: number;
  readonly #input: Float64Array;
  readonly #output: Float64Array;

  constructor(arena: Arena, model: BoundModel) {
    const { structure } = model;
    this.#engine = loadRunner(arena, model);
    this.#chain = new TransformChain(structure);
    this.#limit = structure.limit;
    this.#input = new Float64Array(structure.inputColumns.length);
    this.#output = new Float64Array(structure.outputColumns.length);
    this.load(model.state);
  }

  get reservoirs(): LoadedReservoir[] {
    return this.#engine.reservoirs;
  }

  /** Takes the readouts of a structure that differs in nothing else. */
  useReadouts(structure: ModelStructure): void {
    this.#engine.connect(wiringOf(structure), structure.reservoirs.map(({ readout }) => readout!));
  }

  load(state: ModelState): void {
    this.#engine.load(state);
  }

  save(): ModelState {
    return this.#engine.save();
  }

  feed({ values, timeline }: Rows, row: number): void {
    this.#chain.enter(values, row * this.#input.length, this.#input);
    this.#engine.take(this.#input, 0, timeline, row);
  }

  readOut(): Float64Array {
    return this.toData(this.#engine.readOut());
  }

  /** A standardised output in the data's units, valid until the next call. */
  toData(output: Float64Array): Float64Array {
    this.#chain.leave(output, this.#output);
    return this.#output;
  }

  /** The run stops before the first row that leaves the model's range. */
  runFree(future: Future, visit: Visit): void {
    const limit = this.#limit;
    const known = future.known && {
      columns: future.known.columns,
      values: this.#chain.enterAll(future.known.values),
    };
    this.#engine.runFree({ ...future, known }, (step, output) => {
      for (let at = 0; at < output.length; at++) if (!(Math.abs(output[at]) <= limit)) return false;
      return visit(step, this.toData(output));
    });
  }
}
