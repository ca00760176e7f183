/** A model that is learning: it pairs features with their targets, as those arrive. */
import { activeAccelerators, Arena, getBackend } from "../../backends/mod.ts";
import type { Series } from "../../series/mod.ts";
import { standardize } from "../../transforms/mod.ts";
import type { Stepper } from "../engine/runner.ts";
import { openModel, singleRunners } from "../running/combined_runner.ts";
import type { ModelRunner } from "../running/model_runner.ts";
import { boundModel, type Core, singleCores } from "../structure/core.ts";
import { DIVERGENCE_FACTOR } from "../structure/create.ts";
import {
  allReservoirs,
  featureCountOf,
  type ModelStructure,
  type TrainingReport,
} from "../structure/parts.ts";
import { isBlank, type ModelState } from "../structure/state.ts";
import { warmUpRows } from "../training/prepare.ts";
import { canLearn, learningRidge, learningState, OnlineReadout } from "./memory.ts";

/** What one call of `learn` asks for. */
export interface LearnCall {
  forgetting: number;
  syncSteps?: number;
  targets: Series | null;
}

/** A single model that is learning. Its runner is stepped from outside. */
export class Learner {
  readonly #runner: ModelRunner;
  readonly #readouts: OnlineReadout[];
  readonly #warmUp: number;
  /** Where each reservoir's φ starts in a recent row, and where the last one ends. */
  readonly #starts: number[];
  /** Room for each reservoir's targets. */
  readonly #wanted: Float64Array[];
  #structure: ModelStructure;
  #training: TrainingReport;
  #recent: Float64Array[];
  #skip: number;
  /** Whether the model is at rest, and no call has yet said how many rows only synchronise. */
  #resting = false;
  #forgetting = 1;
  #targets: Float64Array | null = null;
  #limit: number;
  #pairs: number;

  constructor(arena: Arena, runner: ModelRunner, core: Core) {
    const { reservoirs, inputColumns, horizon = 1, limit } = this.#structure = core.structure!;
    const { factors, recent, skip } = learningState(core);
    this.#runner = runner;
    this.#readouts = factors.map((own, at) =>
      new OnlineReadout(arena, own, reservoirs[at].readout!)
    );
    this.#warmUp = warmUpRows(core.settings);
    this.#starts = [inputColumns.length];
    for (const own of runner.reservoirs) this.#starts.push(this.#starts.at(-1)! + own.featureCount);
    this.#wanted = reservoirs.map(({ outputs }) => new Float64Array(horizon * outputs.length));
    this.#training = onlineReport(core);
    [this.#recent, this.#skip, this.#limit] = [[...recent], skip, limit];
    this.#pairs = this.#training.rows;
  }

  /** The runner's last row, and every reservoir's φ after it. */
  #currentRow(): Float64Array {
    const row = new Float64Array(this.#starts.at(-1)!);
    row.set(this.#runner.lastInput());
    this.#runner.reservoirs.forEach((own, at) => row.set(own.features(), this.#starts[at]));
    return row;
  }

  /** Takes up `state`, which the runner is in, and which another call may have moved. */
  resume(state: ModelState): void {
    // This has a user's knowledge read the last row, if there is one.
    if (!isBlank(state)) this.#runner.readOut();
    const [current, last] = [this.#currentRow(), this.#recent.at(-1)];
    if (last?.every((value, at) => value === current[at])) return;
    this.#resting = isBlank(state);
    [this.#recent, this.#skip] = [this.#resting ? [] : [current], 0];
  }

  begin({ forgetting, syncSteps, targets }: LearnCall): void {
    this.#forgetting = forgetting;
    this.#targets = targets && standardize(targets.data, this.#structure.outputScaling);
    const waiting = this.#pairsLater ? this.#recent.length : 0;
    if (syncSteps) this.#skip = waiting + syncSteps;
    else if (this.#resting) this.#skip = syncSteps ?? this.#warmUp;
  }

  /** Whether a row's targets are the rows after it. In continuous time a row is its own target. */
  get #pairsLater(): boolean {
    return !this.#targets && this.#structure.dt === null;
  }

  /** Notes the row that the runner has just read, and learns the pair that it completes. */
  beforeOutput(): void {
    const [recent, row] = [this.#recent, this.#currentRow()];
    for (let column = 0; column < this.#starts[0]; column++) {
      this.#limit = Math.max(this.#limit, DIVERGENCE_FACTOR * Math.abs(row[column]));
    }
    this.#resting = false;
    if (recent.push(row) <= (this.#structure.horizon ?? 1)) return;
    const earlier = recent.shift()!;
    if (!this.#pairsLater) return;
    const { feedback, increments } = this.#structure;
    this.#learn(earlier, (output, step) => {
      const column = feedback![output];
      return recent[step][column] - (increments ? earlier[column] : 0);
    });
  }

  /** Learns row `row` of the call with its own target, if it has one. */
  afterOutput(row: number): void {
    if (this.#pairsLater) return;
    const [current, targets] = [this.#recent.at(-1)!, this.#targets];
    const { feedback, outputColumns: { length } } = this.#structure;
    this.#learn(
      current,
      (output) => targets ? targets[row * length + output] : current[feedback![output]],
    );
  }

  #learn(row: Float64Array, target: (output: number, step: number) => number): void {
    if (this.#skip > 0) return void this.#skip--;
    const [readouts, starts] = [this.#readouts, this.#starts];
    this.#structure.reservoirs.forEach(({ outputs }, index) => {
      const wanted = this.#wanted[index];
      for (let at = 0; at < wanted.length; at++) {
        wanted[at] = target(outputs[at % outputs.length], Math.floor(at / outputs.length));
      }
      const features = row.subarray(starts[index], starts[index + 1]);
      if (index < readouts.length) readouts[index].add(features, this.#forgetting, wanted);
      else readouts[0].add(features, 1, wanted);
    });
    this.#runner.reservoirs.forEach((reservoir, index) =>
      reservoir.setReadout((readouts[index] ?? readouts[0]).weights, this.#wanted[index].length)
    );
    this.#pairs++;
  }

  /** The model's structure and report as they now stand. */
  conclude(): { structure: ModelStructure; training: TrainingReport } {
    const factors = this.#readouts.map((readout) => readout.factor());
    const weights = this.#readouts.map((readout) => readout.weights.slice());
    const reservoirs = this.#structure.reservoirs.map((reservoir, index) => (
      { ...reservoir, readout: weights[index] ?? weights[0] }
    ));
    const learning = { factors, recent: [...this.#recent], skip: this.#skip };
    this.#structure = { ...this.#structure, reservoirs, learning, limit: this.#limit };
    this.#training = { ...this.#training, rows: this.#pairs };
    return { structure: this.#structure, training: this.#training };
  }

  /** Prepares for the kernel memory to be freed. */
  settle(): void {
    for (const readout of this.#readouts) readout.settle();
  }
}

function onlineReport({ settings, training }: Core): TrainingReport {
  const [solver, backend] = ["rls", getBackend().name];
  if (training?.solver === solver) return { ...training, backend };
  if (training) {
    return { ...training, solver, backend, reason: `${training.reason}; then it learnt online` };
  }
  const ridge = learningRidge(settings, 0);
  const reason = `it learnt online from ${
    settings.ridge === "auto" ? "a cautious" : "the given"
  } λ`;
  return { ridge, reason, candidates: [], solver, backend, rows: 0, syncSteps: 0 };
}

/** The memory that models may hold on to, besides the one that learnt last. */
const MAX_IDLE_BYTES = 128e6;

const FORGOTTEN =
  "This model has its readout but not the factor of its training rows, so learn takes the weights " +
  "as a first guess. It goes on exactly after train(), and after save(path, { learning: true }).";

/** By the structure that each one holds, the least recently used first. */
const idle = new Map<ModelStructure, LearningSession>();
let idleBytes = 0;

/**
 * A model, loaded with its factors. Once concluded it stays in kernel memory between calls, and
 * otherwise disposing of it frees that. It is only a cache: the model itself is a value, so a failed
 * call or a clone merely has to load it again.
 */
export class LearningSession {
  readonly runner: Stepper;
  readonly learners: Learner[];
  readonly #arena: Arena;
  readonly #accelerators = activeAccelerators();
  /** For each single model, unless it has no features. */
  readonly #singles: (Learner | null)[];
  readonly #bytes: number;
  /** The state that the runner was left in; null while a call is under way. */
  #state: ModelState | null = null;

  /** The session of `core`, which `resume` must then put in its state. */
  static open(core: Core, warn: (message: string) => void): LearningSession {
    const kept = idle.get(core.structure!);
    if (kept) kept.#leaveIdle(core.structure!);
    if (kept && kept.#accelerators !== activeAccelerators()) kept.#arena[Symbol.dispose]();
    else if (kept) return kept;
    const forgotten = ({ structure, training }: Core): boolean =>
      training !== null && !structure!.learning && canLearn(structure!);
    if (singleCores(core).some(forgotten)) warn(FORGOTTEN);
    using failed = new DisposableStack();
    const session = new LearningSession(failed.use(new Arena()), core);
    failed.move();
    return session;
  }

  private constructor(arena: Arena, core: Core) {
    this.#arena = arena;
    this.runner = openModel(arena, boundModel(core, "learn"));
    const runners = singleRunners(this.runner);
    this.#singles = singleCores(core).map((single, at) =>
      canLearn(single.structure!) ? new Learner(arena, runners[at], single) : null
    );
    this.learners = this.#singles.filter((learner) => learner !== null);
    // A triangle of doubles, with a margin for the network and the backlog.
    this.#bytes = allReservoirs(core.structure!)
      .reduce((sum, reservoir) => sum + 4 * (featureCountOf(reservoir) + 256) ** 2, 0);
  }

  resume(core: Core): void {
    const moved = this.#state !== core.state;
    this.#state = null;
    if (!moved) return;
    this.runner.load(core.state!);
    singleCores(core).forEach(({ state }, at) => this.#singles[at]?.resume(state!));
  }

  /** `core`, which is in the runner's state, with all that has been learnt. */
  conclude(core: Core): Core {
    let next = 0;
    const learnt = (own: Pick<Core, "structure" | "training">): typeof own => {
      const { structure, training } = own;
      if (!structure!.members) return this.#singles[next++]?.conclude() ?? { structure, training };
      const members = structure!.members.map((member) => Object.assign({}, member, learnt(member)));
      return { structure: { ...structure!, members }, training };
    };
    const after = { ...core, ...learnt(core) };
    for (const [structure, oldest] of idle) {
      if (idleBytes <= MAX_IDLE_BYTES) break;
      oldest.#leaveIdle(structure);
      for (const learner of oldest.learners) learner.settle();
      oldest.#arena[Symbol.dispose]();
    }
    this.#state = after.state;
    idle.set(after.structure!, this);
    idleBytes += this.#bytes;
    return after;
  }

  #leaveIdle(structure: ModelStructure): void {
    idle.delete(structure);
    idleBytes -= this.#bytes;
  }

  [Symbol.dispose](): void {
    if (!this.#state) this.#arena[Symbol.dispose]();
  }
}
