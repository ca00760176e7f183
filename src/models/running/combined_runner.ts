/** Several models that each forecast by themselves, and whose outputs are then combined. */
import type { Arena } from "../../backends/mod.ts";
import { quantile } from "../../numerics/mod.ts";
import { holdTo } from "../../transforms/mod.ts";
import type { LoadedReservoir } from "../engine/loaded_reservoir.ts";
import type { Future, Rows, Stepper, Visit } from "../engine/runner.ts";
import { type BoundModel, memberModels } from "../structure/core.ts";
import type { Member, ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { ModelRunner } from "./model_runner.ts";

/** A model of any class, loaded for stepping in the data's units, in its state. */
export function openModel(arena: Arena, model: BoundModel): Stepper {
  return model.structure.members ? new CombinedRunner(arena, model) : new ModelRunner(arena, model);
}

function gather(values: Float64Array, width: number, columns: number[]): Float64Array {
  const { length } = columns;
  return new Float64Array(values.length / width * length)
    .map((_, at) => values[Math.floor(at / length) * width + columns[at % length]]);
}

class CombinedRunner implements Stepper {
  readonly #structure: ModelStructure;
  readonly #members: Member[];
  readonly #runners: Stepper[];
  /** One row of each member's own columns. */
  readonly #rows: Rows[];
  /** For each output: the members that give it, and which of their outputs it is. */
  readonly #sources: { member: number; output: number }[][];
  readonly #input: Float64Array;
  readonly #output: Float64Array;
  #ahead = 0;

  constructor(arena: Arena, model: BoundModel) {
    const { members, inputColumns, outputColumns } = this.#structure = model.structure;
    this.#members = members!;
    this.#runners = memberModels(model).map((member) => openModel(arena, member));
    this.#rows = members!.map(({ inputs }) => (
      { values: new Float64Array(inputs.length), count: 1, timeline: null }
    ));
    this.#sources = outputColumns.map(() => []);
    members!.forEach(({ outputs }, member) =>
      outputs.forEach((column, output) => this.#sources[column].push({ member, output }))
    );
    this.#input = model.state.input.slice(0, inputColumns.length);
    this.#output = new Float64Array(outputColumns.length);
    this.#ahead = model.state.ahead!;
  }

  get reservoirs(): LoadedReservoir[] {
    return this.#runners.flatMap(({ reservoirs }) => reservoirs);
  }

  load({ members, input, ahead }: ModelState): void {
    this.#runners.forEach((runner, at) => runner.load(members![at]));
    this.#input.set(input);
    this.#ahead = ahead!;
  }

  save(): ModelState {
    const members = this.#runners.map((runner) => runner.save());
    return { reservoirs: [], input: this.#input.slice(), clock: null, members, ahead: this.#ahead };
  }

  feed({ values }: Rows, row: number): void {
    const input = this.#input;
    for (let at = 0; at < input.length; at++) input[at] = values[row * input.length + at];
    this.#members.forEach(({ inputs }, member) => {
      const own = this.#rows[member];
      for (let at = 0; at < inputs.length; at++) own.values[at] = input[inputs[at]];
      this.#runners[member].feed(own, 0);
    });
    this.#ahead = 0;
  }

  readOut(): Float64Array {
    return this.#combine(this.#runners.map((runner) => runner.readOut()), 0, 0);
  }

  /** Row `row` of the members' tables, combined as the step after `ahead` free ones. */
  #combine(tables: Float64Array[], row: number, ahead: number): Float64Array {
    const { median, bounds } = this.#structure;
    this.#sources.forEach((sources, column) => {
      const values = sources.map(({ member, output }) =>
        tables[member][row * this.#members[member].outputs.length + output]
      );
      let [sum, total] = [0, 0];
      sources.forEach(({ member }, at) => {
        const { weights } = this.#members[member];
        const weight = weights[Math.min(ahead, weights.length - 1)];
        sum += weight * values[at];
        total += weight;
      });
      this.#output[column] = median ? quantile(values, 0.5) : sum / total;
    });
    if (bounds) holdTo(bounds, this.#output);
    return this.#output;
  }

  /** Members run one after another, unless each row is watched. The run ends where any one does. */
  runFree({ steps, known, afterRow, discardsState }: Future, visit: Visit): void {
    const [width, stride] = [this.#input.length, afterRow ? 1 : steps];
    for (let first = 0; first < steps; first += stride) {
      const given = known?.values.subarray(first * width, (first + stride) * width);
      let reached = stride;
      const tables = this.#members.map(({ inputs, outputs }, member) => {
        const table = new Float64Array(stride * outputs.length);
        const columns = [...inputs.keys()].filter((at) => known?.columns.includes(inputs[at]));
        const own = columns.length ? { columns, values: gather(given!, width, inputs) } : null;
        let rows = 0;
        const future = { steps: stride, timeline: null, known: own, discardsState };
        this.#runners[member].runFree(future, (_, output) => {
          table.set(output, rows++ * output.length);
          return true;
        });
        reached = Math.min(reached, rows);
        return table;
      });
      for (let row = 0; row < stride; row++) {
        if (row === reached) return;
        if (!visit(first + row, this.#combine(tables, row, this.#ahead++))) return;
        this.#structure.feedback!.forEach((column, at) => this.#input[column] = this.#output[at]);
        for (const column of known?.columns ?? []) {
          this.#input[column] = given![row * width + column];
        }
        afterRow?.();
      }
    }
  }
}
