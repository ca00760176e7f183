/** Several models that each forecast by themselves, and whose outputs are then combined. */
import type { Arena } from "../../backends/mod.ts";
import { pickColumns } from "../../support/mod.ts";
import type { SteppedReservoir } from "../engine/loaded_reservoir.ts";
import {
  type Future,
  type Rows,
  type Stepper,
  type Timeline,
  type Visit,
  writeNextRow,
} from "../engine/runner.ts";
import { type BoundModel, memberModels } from "../structure/core.ts";
import type { Member, ModelStructure } from "../structure/parts.ts";
import type { ModelState } from "../structure/state.ts";
import { type Combine, combinerOf, knownTo } from "./combining.ts";
import { ForecasterRunner } from "./forecaster_runner.ts";
import { withHeldInputs } from "./gaps.ts";
import { ModelRunner } from "./model_runner.ts";
import { makeTimeline } from "./timeline.ts";

/** A model of any class, loaded for stepping in the data's units, in its state. */
export function openModel(arena: Arena, model: BoundModel): Stepper {
  if (model.structure.keepsRows) return new ForecasterRunner(model);
  return model.structure.members ? new CombinedRunner(arena, model) : new ModelRunner(arena, model);
}

/** The runner of each single model within what `openModel` gave. */
export function singleRunners(runner: Stepper): ModelRunner[] {
  return runner instanceof CombinedRunner
    ? runner.runners.flatMap(singleRunners)
    : [runner as ModelRunner];
}

class CombinedRunner implements Stepper {
  readonly #structure: ModelStructure;
  readonly #members: Member[];
  readonly runners: Stepper[];
  /** One row of each member's own columns. */
  readonly #rows: Rows[];
  readonly #combine: Combine;
  readonly #input: Float64Array;
  #ahead = 0;
  /** The time of each continuous member's last row. */
  #clocks: (number | null)[];

  constructor(arena: Arena, model: BoundModel) {
    const { members, inputColumns } = this.#structure = model.structure;
    this.#members = members!;
    this.runners = memberModels(model).map((member) => openModel(arena, member));
    this.#rows = members!.map(({ inputs }) => (
      { values: new Float64Array(inputs.length), count: 1, timeline: null }
    ));
    this.#combine = combinerOf(model.structure);
    this.#input = model.state.input.slice(0, inputColumns.length);
    this.#ahead = model.state.ahead!;
    this.#clocks = model.state.members!.map(({ clock }) => clock && clock.time);
  }

  /** The times of a member's next `count` rows, which lie as far apart as in its training. */
  #advance(member: number, count: number): Timeline | null {
    const { dt } = this.#members[member].structure;
    const timeline = dt === null ? null : makeTimeline({}, { count }, this.#clocks[member], dt);
    if (timeline) this.#clocks[member] = timeline.times[count - 1];
    return timeline;
  }

  get reservoirs(): SteppedReservoir[] {
    return this.runners.flatMap(({ reservoirs }) => reservoirs);
  }

  load({ members, input, ahead }: ModelState): void {
    this.runners.forEach((runner, at) => runner.load(members![at]));
    this.#input.set(input);
    this.#ahead = ahead!;
    this.#clocks = members!.map(({ clock }) => clock && clock.time);
  }

  save(): ModelState {
    const members = this.runners.map((runner) => runner.save());
    return { reservoirs: [], input: this.#input.slice(), clock: null, members, ahead: this.#ahead };
  }

  feed({ values, first = 0 }: Rows, row: number): void {
    const input = this.#input;
    const given = values.subarray(row * input.length, (row + 1) * input.length);
    // Each member fills a gap in its own way.
    for (let at = 0; at < input.length; at++) if (!Number.isNaN(given[at])) input[at] = given[at];
    this.#members.forEach(({ inputs }, member) => {
      const own = this.#rows[member];
      for (let at = 0; at < inputs.length; at++) own.values[at] = given[inputs[at]];
      own.first = first + row;
      own.timeline = this.#advance(member, 1);
      this.runners[member].feed(own, 0);
    });
    const isBlank = this.#structure.feedback!.every((column) => Number.isNaN(given[column]));
    this.#ahead = isBlank ? this.#ahead + 1 : 0;
  }

  readOut(next?: Float64Array): Float64Array {
    const outputs = this.runners.map((runner, member) =>
      runner.readOut(next && pickColumns(next, next.length, this.#members[member].inputs))
    );
    return this.#combine(outputs, 0, 0);
  }

  /** Members run one after another, unless each row is watched. The run ends where any one does. */
  runFree(future: Future, visit: Visit): void {
    const { steps, known, afterRow, discardsState } = withHeldInputs(future, () => this.#input);
    const [width, stride] = [this.#input.length, afterRow ? 1 : steps];
    for (let first = 0; first < steps; first += stride) {
      const given = known &&
        { ...known, values: known.values.subarray(first * width, (first + stride) * width) };
      let reached = stride;
      const tables = this.#members.map(({ inputs, outputs }, member) => {
        const table = new Float64Array(stride * outputs.length);
        const own = knownTo(inputs, given, width);
        let rows = 0;
        const timeline = this.#advance(member, stride);
        const future = { steps: stride, timeline, known: own, discardsState };
        this.runners[member].runFree(future, (_, output) => {
          table.set(output, rows++ * output.length);
          return true;
        });
        reached = Math.min(reached, rows);
        return table;
      });
      for (let row = 0; row < stride; row++) {
        if (row === reached) return;
        const output = this.#combine(tables, row, this.#ahead++);
        if (!visit(first + row, output)) return;
        writeNextRow(this.#input, output, this.#structure.feedback!, given, row);
        afterRow?.();
      }
    }
  }
}
