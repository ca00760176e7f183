import type { Arena } from "../../backends/mod.ts";
import {
  AdaptiveStepper,
  type Derivative,
  FixedStepper,
  SolverFailure,
} from "../../numerics/mod.ts";
import { CisternError, sum } from "../../support/mod.ts";
import type { ModelState } from "../structure/state.ts";
import { LoadedReservoir, type ReservoirProgram } from "./loaded_reservoir.ts";
import {
  type Future,
  type Intake,
  type Loader,
  refuseFault,
  type Rows,
  Runner,
  type Visit,
  writeNextRow,
} from "./runner.ts";

/** How continuous time is integrated. */
export type Integration =
  | { solver: "tsit5"; rtol: number; atol: number }
  | { solver: "rk4"; substeps: number };

/** A closed loop that needs more steps than this between two rows is too stiff to be a forecast. */
const MAX_STEPS = 2_000;

/** Carries `y` over one interval. Nothing is remembered, so split calls agree bit for bit. */
type Cross = (derivative: Derivative, y: Float64Array, gap: number) => void;

/** Past this τ·h, a Runge–Kutta step makes the decay of r grow instead, at first without overflow. */
const STABLE_REACH = 2.78;

function crossing(size: number, integration: Integration, rate: number): Cross {
  if (integration.solver === "rk4") {
    const stepper = new FixedStepper(size);
    const { substeps } = integration;
    return (derivative, y, gap) => {
      if (rate * gap <= STABLE_REACH * substeps) {
        return stepper.advance(derivative, y, 0, gap, substeps);
      }
      throw new CisternError(
        `Solver rk4 is unstable over an interval of ${gap} at timeConstant ${rate}: substeps ` +
          `must be at least ${Math.ceil(rate * gap / STABLE_REACH)}, got ${substeps}. ` +
          'Solver "tsit5" chooses its own steps.',
      );
    };
  }
  const stepper = adaptive(size, integration);
  return (derivative, y, gap) => {
    stepper.step = gap;
    stepper.advance(derivative, y, 0, gap);
  };
}

function adaptive(size: number, { rtol, atol }: { rtol: number; atol: number }): AdaptiveStepper {
  return new AdaptiveStepper(size, { rtol, atol, maxSteps: MAX_STEPS });
}

const lone = (arena: Arena): Loader => (program, history) =>
  new LoadedReservoir(arena, program, history);

/** Steps a list of reservoirs in continuous time. The state belongs to the last row's time. */
class ContinuousRunner extends Runner {
  declare readonly reservoirs: LoadedReservoir[];
  readonly #integration: Integration;
  /** τ, or 0 when a user's driver or equations set the pace. */
  readonly #rate: number;
  /** Driven reservoirs are independent, so each is integrated by itself, as on a Worker. */
  readonly #driven: { cross: Cross; derivative: Derivative; y: Float64Array }[];
  readonly #joint: Float64Array;
  #time: number | null = null;
  #slope: Float64Array | null = null;
  // The input over the current interval is the cubic through both rows that starts with the last
  // interval's slope and ends with this one's: input + lead·s + bend·(2 − s/gap)·s²/gap.
  readonly #lead: Float64Array;
  readonly #bend: Float64Array;
  readonly #between: Float64Array;
  #gap = 0;

  constructor(
    arena: Arena,
    plans: ReservoirProgram[],
    { inputCount }: Intake,
    integration: Integration,
  ) {
    super(lone(arena), plans, { inputCount });
    this.#integration = integration;
    this.#rate = -plans[0].blends[0].keep;
    this.#lead = new Float64Array(inputCount);
    this.#bend = new Float64Array(inputCount);
    this.#between = new Float64Array(inputCount);
    const sizes = this.reservoirs.map(({ fullState }) => fullState.length);
    this.#joint = new Float64Array(sum(sizes));
    this.#driven = this.reservoirs.map((reservoir, index) => ({
      cross: crossing(sizes[index], integration, this.#rate),
      y: new Float64Array(sizes[index]),
      derivative: (s, y, out) => {
        this.#interpolate(s, plans[index].inputs);
        reservoir.read(this.#between, 0);
        reservoir.fullState = y;
        reservoir.writeSlope(out, 0);
      },
    }));
  }

  override load(state: ModelState): void {
    super.load(state);
    this.#time = state.clock?.time ?? null;
    this.#slope = state.clock?.slope?.slice() ?? null;
  }

  override save(): ModelState {
    const time = this.#time;
    const clock = time === null ? null : { time, slope: this.#slope?.slice() ?? null };
    return { ...super.save(), clock };
  }

  override take(
    values: Float64Array,
    at: number,
    { timeline, first = 0 }: Rows,
    row: number,
  ): void {
    const next = values.subarray(at, at + this.input.length);
    const gap = timeline!.gaps[row];
    if (this.#time !== null) {
      this.#aim(next, gap);
      try {
        this.#driven.forEach(({ cross, derivative, y }, index) => {
          y.set(this.reservoirs[index].fullState);
          cross(derivative, y, gap);
          this.reservoirs[index].fullState = y;
          this.reservoirs[index].equations?.[0]?.check();
        });
      } catch (error) {
        if (!(error instanceof SolverFailure)) throw error;
        const extremes = this.reservoirs.flatMap(({ equations }) =>
          equations?.[0]?.extreme().text ?? []
        );
        const advice = extremes.length
          ? `At the last attempt, ${extremes.join("; ")}.`
          : "Lower timeConstant, or split the data into sequences at long gaps.";
        throw new CisternError(
          `The reservoir cannot be integrated over the ${gap} time units before row ${
            first + row
          }. ` +
            `${error.message}. ${advice}`,
        );
      }
      refuseFault(this.reservoirs, first + row);
    }
    this.#arrive(next, timeline!.times[row], gap);
  }

  #aim(next: Float64Array, gap: number): void {
    this.#gap = gap;
    for (let column = 0; column < next.length; column++) {
      const slope = (next[column] - this.input[column]) / gap;
      this.#lead[column] = this.#slope ? this.#slope[column] : slope;
      this.#bend[column] = slope - this.#lead[column];
    }
  }

  #interpolate(s: number, columns: readonly number[]): void {
    const curve = (2 - s / this.#gap) * s * s / this.#gap;
    for (const at of columns) {
      this.#between[at] = this.input[at] + this.#lead[at] * s + this.#bend[at] * curve;
    }
  }

  #arrive(row: Float64Array, time: number, gap: number): void {
    if (this.#time !== null) {
      const slope = this.#slope ??= new Float64Array(row.length);
      for (let at = 0; at < row.length; at++) slope[at] = (row[at] - this.input[at]) / gap;
    }
    this.#time = time;
    this.input.set(row);
    for (const reservoir of this.reservoirs) reservoir.read(this.input, 0);
  }

  #scatter(joint: Float64Array): void {
    let at = 0;
    this.reservoirs.forEach((reservoir, index) =>
      reservoir.fullState = joint.subarray(at, at += this.#driven[index].y.length)
    );
  }

  /** dr/dt of all reservoirs together, with the output as the input. */
  #closedLoop(knownColumns: readonly number[]): Derivative {
    return (s, y, out) => {
      this.#scatter(y);
      writeNextRow(this.#between, this.readOut(), this.wiring.feedback!);
      this.#interpolate(s, knownColumns);
      let at = 0;
      for (const reservoir of this.reservoirs) {
        reservoir.read(this.#between, 0);
        at = reservoir.writeSlope(out, at);
      }
    };
  }

  override runFree({ steps, timeline, known, afterRow }: Future, visit: Visit): void {
    if (steps === 0) return;
    const { times, gaps } = timeline!;
    const y = this.#joint;
    this.reservoirs.reduce((at, { fullState }) => (y.set(fullState, at), at + fullState.length), 0);
    const derivative = this.#closedLoop(known?.columns ?? []);
    const row = this.input.slice();
    let reached = 0;
    const arrive = (step: number, state: Float64Array): boolean => {
      this.#scatter(state);
      if (this.reservoirs.some(({ equations }) => equations?.[0]?.check())) return false;
      const output = this.readOut();
      if (!visit(step, output)) return false;
      writeNextRow(row, output, this.wiring.feedback!, known, step);
      this.#arrive(row, times[step], gaps[step]);
      reached++;
      afterRow?.();
      return true;
    };
    try {
      if (this.#integration.solver === "tsit5" && !known) {
        let elapsed = 0;
        const stepper = adaptive(y.length, this.#integration);
        stepper.step = gaps[0];
        return stepper.sample(derivative, y, 0, gaps.map((gap) => elapsed += gap), arrive);
      }
      // Known inputs have a kink at each row, so steps must end there.
      const cross = crossing(y.length, this.#integration, this.#rate);
      for (let step = 0; step < steps; step++) {
        if (known) this.#aimAtKnown(known.values.subarray(step * row.length), gaps[step]);
        cross(derivative, y, gaps[step]);
        if (!arrive(step, y)) return;
      }
    } catch (error) {
      if (!(error instanceof SolverFailure)) throw error;
      visit(reached, new Float64Array(this.wiring.outputCount).fill(NaN));
    }
  }

  #aimAtKnown(values: Float64Array, gap: number): void {
    const next = values.subarray(0, this.input.length);
    // With no earlier row to start from, the first known values hold from the start.
    if (this.#time === null) this.input.set(next);
    this.#aim(next, gap);
  }
}

/** The runner for discrete time when `integration` is null, and for continuous time otherwise. */
export function createRunner(
  arena: Arena,
  plans: ReservoirProgram[],
  intake: Intake,
  integration: Integration | null,
): Runner {
  return integration
    ? new ContinuousRunner(arena, plans, intake, integration)
    : new Runner(lone(arena), plans, intake);
}
