/** Pairs one model's features with their targets, as those arrive. */
import { type Arena, getBackend } from "../../backends/mod.ts";
import type { Series } from "../../series/mod.ts";
import { standardize } from "../../transforms/mod.ts";
import type { ModelRunner } from "../running/model_runner.ts";
import type { Core } from "../structure/core.ts";
import { DIVERGENCE_FACTOR } from "../structure/create.ts";
import type { ModelStructure, TrainingReport } from "../structure/parts.ts";
import { isBlank, type ModelState } from "../structure/state.ts";
import { warmUpRows } from "../training/prepare.ts";
import { learningRidge, learningState, OnlineReadout } from "./memory.ts";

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
    this.#runner.reservoirs.forEach((own, at) =>
      row.set(own.features().subarray(0, own.featureCount), this.#starts[at])
    );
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
