/** The plants that controllers are tried on. orc_control.py has the same equations. */
import { FixedStepper } from "../../src/numerics/mod.ts";
import { randomStream } from "../../src/support/mod.ts";

/** A system with one control, which is held over each row. Its first variable is measured. */
export interface Plant {
  name: string;
  start: number[];
  dt: number;
  bounds: [number, number];
  /** The rows for which each random control of the training data is held. */
  hold: number;
  /** A constant that is added to the control in the second half of a run, and never in training. */
  disturbance: number;
  slope(state: ArrayLike<number>, control: number): number[];
  /** The value that the first output should have in a row. */
  wanted(row: number): number;
}

export const PLANTS: Plant[] = [
  {
    // A pump fills the upper tank, which drains into the lower. Only the lower level is measured.
    name: "Two tanks",
    start: [1, 1],
    dt: 0.5,
    bounds: [0.3, 1.7],
    hold: 8,
    disturbance: -0.15,
    slope([lower, upper]: number[], pump) {
      const [out, through] = [lower, upper].map((level) => Math.sqrt(Math.max(0, level)));
      return [through - out, pump - through];
    },
    wanted: (row) => [1.4, 0.7][Math.floor(row / 100) % 2],
  },
  {
    name: "Duffing oscillator",
    start: [0, 0],
    dt: 0.2,
    bounds: [-2, 2],
    hold: 5,
    disturbance: 0.4,
    slope: ([x, v]: number[], force) => [v, force - 0.5 * v - x - x ** 3],
    wanted: (row) => 0.8 * Math.sin(2 * Math.PI * row / 100),
  },
];

const SUBSTEPS = 4;

/** A plant as it runs. */
export class Simulation {
  readonly state: Float64Array;
  readonly #stepper: FixedStepper;

  constructor(readonly plant: Plant, start: ArrayLike<number> = plant.start) {
    this.state = Float64Array.from(start);
    this.#stepper = new FixedStepper(start.length);
  }

  get outputs(): number[] {
    return [this.state[0]];
  }

  step(control: number): void {
    const { slope, dt } = this.plant;
    this.#stepper.advance((_, y, out) => out.set(slope(y, control)), this.state, 0, dt, SUBSTEPS);
  }

  /** Rows of the outputs and then the control, under random controls within the bounds. */
  excite(count: number, seed: number): number[][] {
    const random = randomStream(seed, "controls"), { bounds: [least, most], hold } = this.plant;
    let control = 0;
    return Array.from({ length: count }, (_, row) => {
      if (row % hold === 0) control = least + (most - least) * random.next();
      const values = [...this.outputs, control];
      this.step(control);
      return values;
    });
  }

  /** Runs under `next`, with the disturbance from the middle on. Error i follows control i. */
  track(
    count: number,
    horizon: number,
    next: (measured: number[], wanted: number[]) => number[],
  ): { errors: number[]; controls: number[] } {
    const { wanted, disturbance } = this.plant, [errors, controls]: number[][] = [[], []];
    for (let row = 0; row < count; row++) {
      const ahead = Array.from({ length: horizon }, (_, step) => wanted(row + 1 + step));
      const [control] = next(this.outputs, ahead);
      this.step(control + (row >= count / 2 ? disturbance : 0));
      errors.push(this.state[0] - ahead[0]);
      controls.push(control);
    }
    return { errors, controls };
  }
}
