/** Many independent runs of one model, eight at a time, each with the bits that it has alone. */
import type { Arena } from "../../backends/mod.ts";
import type { BoundModel } from "../structure/core.ts";
import type { ModelState } from "../structure/state.ts";
import { reservoirPrograms } from "./load.ts";
import { BATCH, minLanes, ReservoirBatch, suitsBatch } from "./reservoir_batch.ts";
import { ReservoirLane } from "./reservoir_lane.ts";
import type { Future, Loader, Rows, Stepper, Turn, Visit } from "./runner.ts";

/** A place to run free from. */
export interface Start {
  state: ModelState;
  /** Rows to read first. */
  lead?: Rows;
  future: Future;
}

/** A free run to be made. The state that it ends in is not kept. */
export interface Run extends Start {
  /** One for each reservoir. */
  readouts: Float64Array[];
  visit: Visit;
}

/** A stepper that can take a lane. */
interface Runnable extends Stepper {
  useReadouts(readouts: Float64Array[]): void;
  beginRun(future: Future, visit: Visit): Turn;
}

/** Holds a stepper for each lane, and one for what a batch cannot do or would do more slowly. */
export class Lockstep<Each extends Runnable> {
  readonly #open: (lanes?: Loader) => Each;
  readonly #loader?: Loader;
  readonly #batches: ReservoirBatch[] = [];
  readonly #lanes: Each[] = [];
  /** The readouts that each stepper was last given here. */
  readonly #given = new Map<Each, Float64Array[]>();
  readonly #horizon: number;
  #lone?: Each;

  /** `open` loads `model`, into lanes if it is given any. */
  constructor(
    arena: Arena,
    { structure, settings }: Omit<BoundModel, "state">,
    open: (lanes?: Loader) => Each,
  ) {
    this.#open = open;
    this.#horizon = structure.horizon ?? 0;
    const discrete = structure.dt === null && !settings.knowledge;
    if (!discrete || !reservoirPrograms(structure, settings).every(suitsBatch)) return;
    this.#loader = (program, history, index) =>
      new ReservoirLane(
        this.#batches[index] ??= new ReservoirBatch(arena, program),
        program,
        history,
      );
  }

  /** The stepper that runs by itself, with `readouts` if given. `run` may leave it in any state. */
  alone(readouts?: Float64Array[]): Each {
    this.#lone ??= this.#open();
    return readouts ? this.#give(this.#lone, readouts) : this.#lone;
  }

  /** How many of `count` runs it is best to make at once. */
  atOnce(count: number): number {
    return this.#loader && count >= minLanes() ? Math.min(count, BATCH) : 1;
  }

  /** Makes runs of equal length, after leads of equal length. Their visits are interleaved. */
  run(runs: readonly Run[]): void {
    // Within one block of a direct readout the reservoirs take no step, so lanes would gain nothing.
    const isDirect = !runs[0]?.lead && runs[0]?.future.steps <= this.#horizon;
    for (let done = 0; done < runs.length;) {
      const group = runs.slice(done, done += isDirect ? 1 : this.atOnce(runs.length - done));
      if (group.length > 1) this.#runTogether(group);
      else this.#runAlone(group[0]);
    }
  }

  /** A direct readout can take longer to copy than its run does, and the next run often has it too. */
  #give(stepper: Each, readouts: Float64Array[]): Each {
    const given = this.#given.get(stepper);
    if (readouts.some((readout, at) => readout !== given?.[at])) stepper.useReadouts(readouts);
    this.#given.set(stepper, readouts);
    return stepper;
  }

  #runAlone({ state, lead, future, readouts, visit }: Run): void {
    const lone = this.alone(readouts);
    lone.load(state);
    for (let row = 0; row < (lead?.count ?? 0); row++) lone.feed(lead!, row);
    lone.runFree(future, visit);
  }

  /** In each round every lane reads a row or takes a free step, and then the batches advance. */
  #runTogether(runs: Run[]): void {
    const lanes = runs.map(({ state, readouts }, at) => {
      const lane = this.#give(this.#lanes[at] ??= this.#open(this.#loader), readouts);
      lane.load(state);
      return lane;
    });
    const [{ lead, future: { steps } }] = runs;
    const leads = lead ? runs.map((run) => run.lead!) : [];
    for (let row = 0; row < (lead?.count ?? 0); row++) this.#feed(lanes, leads, row);
    this.#takeTurns(runs.map(({ future, visit }, at) => lanes[at].beginRun(future, visit)), steps);
  }

  // The loops stand apart from the runs, whose changing shapes would have them compiled again.
  #feed(lanes: Each[], leads: Rows[], row: number): void {
    for (let at = 0; at < lanes.length; at++) lanes[at].feed(leads[at], row);
    this.#advance();
  }

  #takeTurns(turns: Turn[], steps: number): void {
    for (let step = 0; step < steps && turns.length; step++) {
      for (let at = 0; at < turns.length; at++) if (!turns[at](step)) turns.splice(at--, 1);
      this.#advance();
    }
  }

  #advance(): void {
    for (const batch of this.#batches) batch.advance();
  }
}
