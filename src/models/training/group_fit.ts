/**
 * The one training loop: it streams reservoir states into least squares, a block at a time. Workers
 * load this file, so it imports little.
 */
import { Arena, type BackendName, followBackend } from "../../backends/mod.ts";
import { GappedSquares, LeastSquares, type RowSums, type Solver } from "../../linalg/mod.ts";
import { CisternError, Pacer, randomStream } from "../../support/mod.ts";
import type { TaskContext } from "../../threads/mod.ts";
import { createRunner, type Integration } from "../engine/continuous_runner.ts";
import type { ReservoirProgram } from "../engine/loaded_reservoir.ts";
import { type Rows, type Runner, writeFeatureRows } from "../engine/runner.ts";
import { allocateTable } from "../options/limits.ts";
import { type Cursor, lookAhead, rowWeight, type TrainingSet } from "./training_set.ts";

/** One reservoir's part in a fit. */
export interface Member {
  /** Its place among the model's reservoirs. */
  index: number;
  plan: ReservoirProgram;
  /** The target columns that it is fitted to. A negative one counts back into earlier rows. */
  targets: number[];
}

/** The reservoirs that share one readout: usually just one. */
export interface Group {
  members: Member[];
  /** A λ of its own, which takes the place of every λ asked for. */
  ridge?: number;
}

/** What all the groups of one training have in common. */
export interface FitPlan {
  trainingSet: TrainingSet;
  /** The rows that each reservoir fits. */
  rows: number;
  integration: Integration | null;
  noise: number;
  seed: number;
  solvers: Solver[];
  /** Whether to keep each member's fitted rows. */
  keep: boolean;
  /** Whether to keep what `learn` needs to go on. */
  resumable: boolean;
}

/** A λ and the solver to use for it. */
export interface Ridge {
  value: number;
  solver: Solver;
}

/** A member's fitted rows. */
export interface Kept {
  features: Float64Array;
  targets: Float64Array;
}

/** What `learn` needs of a group's finished fit. */
export interface ResumeData {
  sums: RowSums;
  /** Each member's φ after each of the last `horizon` rows. */
  latest: Float64Array[][];
}

const ROWS_PER_TURN = 512;
/** A row of less weight counts as 0, because sums of subnormal numbers are very slow. */
const MIN_WEIGHT = 1e-100;

/** A fit in progress. `advance` takes it up to the held-out rows, and then again to the end. */
export class GroupFit {
  readonly kept: Kept[];
  readonly #arena = new Arena();
  readonly #plan: FitPlan;
  readonly #group: Group;
  readonly #context: TaskContext;
  readonly #runners: Runner[] = [];
  readonly #sinks: LeastSquares[] = [];
  readonly #keptRows: number[];
  readonly #latest: Float64Array[][];
  /** For each member, where each of its outputs' targets lies from the start of a row. */
  readonly #targetPlaces: Int32Array[] = [];
  #place: Cursor = { sequence: 0, row: 0 };
  #block: Float64Array | null = null;
  #scratch?: Float64Array;
  #filled = 0;
  readonly #pacer: Pacer;

  constructor(group: Group, plan: FitPlan, context: TaskContext) {
    this.#plan = plan;
    this.#group = group;
    this.#context = context;
    this.#pacer = new Pacer(context.signal);
    const features = group.members[0].plan.packed.featureCount;
    const outputs = group.members[0].targets.length * plan.trainingSet.horizon;
    this.#keptRows = group.members.map(() => 0);
    this.#latest = group.members.map(() => []);
    this.kept = (plan.keep ? group.members : []).map(() => ({
      features: allocateTable("A table of states", plan.rows, features),
      targets: new Float64Array(plan.rows * outputs),
    }));
    try {
      for (const { plan: reservoir } of group.members) {
        const own = { ...reservoir, inputs: [...reservoir.inputs.keys()] };
        const intake = { inputCount: own.inputs.length, positioned: true };
        this.#runners.push(createRunner(this.#arena, [own], intake, plan.integration));
      }
      const rows = plan.rows * group.members.length;
      const Sink = plan.trainingSet.hasGaps ? GappedSquares : LeastSquares;
      for (const solver of features ? plan.solvers : []) {
        this.#sinks.push(
          new Sink({ features, outputs, solver, rows, threads: context.threads }),
        );
      }
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  /** Fits every row up to `to`, and gives each member's state there. */
  async advance(to: Cursor): Promise<Float64Array[]> {
    const from = this.#place;
    const states: Float64Array[] = [];
    for (const member of this.#runners.keys()) {
      for (let sequence = from.sequence; sequence <= to.sequence; sequence++) {
        const rows = this.#rowsOf(member, sequence, this.#plan.noise);
        const start = sequence === from.sequence ? from.row : 0;
        const end = sequence === to.sequence ? to.row : rows.count;
        if (start === 0) this.#restart(member, sequence);
        for (let row = start; row < end && !this.#isIdle; row += ROWS_PER_TURN) {
          const stop = Math.min(end, row + ROWS_PER_TURN);
          this.#fitRows(member, rows, sequence, row, stop);
          this.#context.report(stop - row);
          await this.#pacer.breathe();
        }
      }
      states.push(this.#cleanState(member, to));
    }
    this.#flush();
    this.#place = to;
    return states;
  }

  /** The readout for each λ from the rows so far; null where the solver broke down. */
  solve(ridges: Ridge[]): (Float64Array | null)[] {
    // A model that forecasts by its transform alone has no features.
    if (this.#sinks.length === 0) return ridges.map(() => new Float64Array());
    const own = this.#group.ridge;
    // Before the end the latest row has less than its full weight, and λ keeps in proportion.
    const latest = rowWeight(this.#plan.trainingSet, this.#place);
    const solved = this.#sinks.map((sink, at) => {
      const values = ridges.filter(({ solver }) => solver === this.#plan.solvers[at]).map((
        { value },
      ) => latest * value);
      if (own === undefined || !values.length) return sink.solve(values);
      return new Array(values.length).fill(sink.solve([latest * own])[0]);
    });
    return ridges.map(({ solver }) => solved[this.#plan.solvers.indexOf(solver)].shift());
  }

  /** The least squares of the plan's first solver. */
  get sink(): LeastSquares {
    return this.#sinks[0];
  }

  /** Null unless the plan asks for them. */
  resumeData(): ResumeData | null {
    const [sink] = this.#sinks;
    return this.#plan.resumable && sink ? { sums: sink.sums(), latest: this.#latest } : null;
  }

  /** Whether the rows change nothing, as for a model that forecasts by its transform alone. */
  get #isIdle(): boolean {
    return !this.#plan.keep &&
      this.#group.members.every(({ plan: { packed } }) => packed.nodes + packed.featureCount === 0);
  }

  #restart(member: number, sequence: number): void {
    const { index, plan } = this.#group.members[member];
    const { position } = this.#plan.trainingSet.sequences[sequence];
    const reservoirs = [this.#plan.trainingSet.initial[index]];
    const input = new Float64Array(plan.inputs.length);
    this.#runners[member].load({ reservoirs, input, clock: null, position });
  }

  /** A member's own columns of a sequence, so that a step costs the same however wide the data. */
  #rowsOf(member: number, sequence: number, noise: number): Rows {
    const { index, plan: { inputs } } = this.#group.members[member];
    const { rows, foreseen } = this.#plan.trainingSet.sequences[sequence];
    const width = rows.values.length / rows.count;
    if (!noise && inputs.length === width && inputs.every((column, at) => column === at)) {
      return rows;
    }
    const values = new Float64Array(rows.count * inputs.length);
    for (let row = 0, at = 0; row < rows.count; row++) {
      for (const column of inputs) {
        values[at++] = column < width
          ? rows.values[row * width + column]
          : foreseen![row * foreseen!.length / rows.count + column - width];
      }
    }
    if (noise) {
      const random = randomStream(this.#plan.seed, `noise ${index} ${sequence}`);
      for (let at = 0; at < values.length; at++) values[at] += noise * random.normal();
    }
    return { ...rows, values };
  }

  /** Noise is for the fit alone: a forecast must start from the rows as they were given. */
  #cleanState(member: number, { sequence, row: seen }: Cursor): Float64Array {
    const runner = this.#runners[member];
    const current = runner.save();
    let [state] = current.reservoirs;
    if (this.#plan.noise) {
      const rows = this.#rowsOf(member, sequence, 0);
      this.#restart(member, sequence);
      for (let row = 0; row < seen; row++) runner.feed(rows, row);
      [state] = runner.save().reservoirs;
      runner.load(current);
    }
    if (state.every(Number.isFinite)) return state;
    throw new CisternError(
      `The state of reservoir ${
        this.#group.members[member].index
      } stopped being finite during training`,
    );
  }

  #fitRows(member: number, rows: Rows, sequence: number, from: number, to: number): void {
    const { trainingSet: { syncSteps, horizon, sequences }, resumable, keep } = this.#plan;
    const { targets } = sequences[sequence];
    const end = rows.count - lookAhead(this.#plan.trainingSet);
    const runner = this.#runners[member];
    const [reservoir] = runner.reservoirs;
    const features = reservoir.featureCount;
    const outputs = horizon * this.#group.members[member].targets.length;
    const { stride = features + outputs, blockRows = 1 } = this.#sinks[0] ?? {};
    const firstLatest = resumable ? rows.count - horizon : Infinity;
    for (let row = from, stop; row < to; row = stop) {
      stop = row + 1;
      if (row < syncSteps || row >= end) runner.feed(rows, row);
      else {
        stop = Math.min(to, end, row + blockRows - this.#filled, Math.max(row, firstLatest) + 1);
        this.#block ??= this.#sinks[0]?.nextBlock() ?? (this.#scratch ??= this.#arena.f64(stride));
        const block = this.#block.subarray(this.#filled * stride);
        writeFeatureRows(runner, rows, [row, stop], block, stride);
        this.#writeTargets(member, rows, targets, [row, stop], block.subarray(features), stride);
        for (let at = 0; keep && at < stop - row; at++) {
          this.#keep(member, block.subarray(at * stride), features, outputs);
        }
        this.#weigh(block.subarray(0, (stop - row) * stride), stride, { sequence, row });
        this.#filled += stop - row;
        if (this.#filled === blockRows) this.#flush();
      }
      if (stop > firstLatest) {
        this.#latest[member][stop - 1 - firstLatest] = reservoir.features().slice(0, features);
      }
    }
  }

  #writeTargets(
    member: number,
    { values, count }: Rows,
    targets: Float64Array,
    [from, to]: [number, number],
    block: Float64Array,
    stride: number,
  ): void {
    const { shift, horizon, increments } = this.#plan.trainingSet;
    const { targets: columns, plan: { inputs } } = this.#group.members[member];
    const width = targets.length / count;
    const places = this.#targetPlaces[member] ??= Int32Array.from(
      { length: horizon * columns.length },
      (_, at) => (shift + Math.floor(at / columns.length)) * width + columns[at % columns.length],
    );
    gatherRows(targets, width, places, [from, to], block, stride);
    for (let output = 0; increments && output < places.length; output++) {
      const present = inputs.indexOf(columns[output % columns.length]);
      for (let row = from, at = output; present >= 0 && row < to; row++, at += stride) {
        block[at] -= values[row * inputs.length + present];
      }
    }
  }

  /** Scales the rows of `block`, of which the first is at `first`, by the roots of their weights. */
  #weigh(block: Float64Array, stride: number, first: Cursor): void {
    const { trainingSet } = this.#plan;
    if (!trainingSet.halfLife) return;
    const growth = 2 ** (1 / trainingSet.halfLife);
    let weight = rowWeight(trainingSet, first);
    for (let at = 0; at < block.length; weight *= growth) {
      const root = weight < MIN_WEIGHT ? 0 : Math.sqrt(weight);
      for (const end = at + stride; at < end; at++) block[at] *= root;
    }
  }

  #keep(member: number, row: Float64Array, features: number, outputs: number): void {
    const at = this.#keptRows[member]++;
    this.kept[member].features.set(row.subarray(0, features), at * features);
    this.kept[member].targets.set(row.subarray(features, features + outputs), at * outputs);
  }

  #flush(): void {
    if (!this.#block) return;
    const [first, ...others] = this.#sinks;
    // The first sink may overwrite its block, so the others copy it before it is committed.
    for (const sink of others) {
      sink.nextBlock().set(this.#block.subarray(0, this.#filled * sink.stride));
      sink.commit(this.#filled);
    }
    first?.commit(this.#filled);
    this.#block = null;
    this.#filled = 0;
  }

  [Symbol.dispose](): void {
    for (const sink of this.#sinks) sink[Symbol.dispose]();
    this.#arena[Symbol.dispose]();
  }
}

/** For each row of `table` from `from` up to `to`, writes its values at `places` as a row of `block`. */
function gatherRows(
  table: Float64Array,
  width: number,
  places: Int32Array,
  [from, to]: [number, number],
  block: Float64Array,
  stride: number,
): void {
  for (let start = from * width, at = 0; start < to * width; start += width, at += stride) {
    for (let k = 0; k < places.length; k++) block[at + k] = table[start + places[k]];
  }
}

export const MODULE_URL: string = import.meta.url;

/** Each report wakes the caller's thread, which then takes a core from a Worker. */
const REPORT_MS = 100;

/** What every task of one training is given. */
export interface FitShared {
  plan: FitPlan;
  /** The places at which to stop and solve. */
  stops: Cursor[];
  ridges: Ridge[];
  backend: BackendName;
}

/** A group at one stop: its members' states, and a readout for each λ. */
export interface GroupStop {
  states: Float64Array[];
  readouts: (Float64Array | null)[];
}

/** What a Worker runs: one group's whole fit. */
export async function fitGroup(
  group: Group,
  { plan, stops, ridges, backend }: FitShared,
  context: TaskContext,
): Promise<{ stops: GroupStop[]; kept: Kept[]; resumeData: ResumeData | null }> {
  followBackend(backend);
  let [unreported, reportedAt] = [0, -Infinity];
  const report = (rows: unknown): void => {
    unreported += rows as number;
    if (performance.now() - reportedAt < REPORT_MS) return;
    context.report(unreported);
    [unreported, reportedAt] = [0, performance.now()];
  };
  using fit = new GroupFit(group, plan, { ...context, report });
  const results: GroupStop[] = [];
  for (const stop of stops) {
    results.push({ states: await fit.advance(stop), readouts: fit.solve(ridges) });
  }
  if (unreported) context.report(unreported);
  return { stops: results, kept: fit.kept, resumeData: fit.resumeData() };
}
