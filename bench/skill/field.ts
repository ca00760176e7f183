/** Parallel reservoirs on the Kuramoto–Sivashinsky equation. */
import { columnMoments } from "../../src/series/moments.ts";
import { LocalESN, lyapunovExponents, presets, simulate, validTimes } from "../../mod.ts";
import { table } from "../table.ts";
import { TRAINING } from "./protocol.ts";

const SYSTEM = { dt: 0.25, parameters: { length: 100 } };
const TRAINING_ROWS = 10_000;
const LAYOUT = { nodes: 1_500, chunks: 32, locality: 6, sharedReadout: true, seed: 1 };
/** Chosen from a few trials with 800 nodes on another trajectory, that of seed 101. */
const SETTINGS = { inputLayout: 2, leakRate: 1, spectralRadius: 0.1 };

function largestExponent(start: ArrayLike<number>): number {
  const rows = 40;
  const step = (state: Float64Array): void =>
    state.set(simulate("ks", { ...SYSTEM, start: state, steps: rows + 1 }).row(-1));
  return lyapunovExponents(step, start, {
    steps: 2_000,
    discardSteps: 50,
    dt: rows * SYSTEM.dt,
  })[0];
}

export async function kuramotoSivashinsky(): Promise<void> {
  const x = simulate("ks", { ...SYSTEM, steps: TRAINING_ROWS + 8_000, seed: 1 });
  const [train, test] = [x.slice(0, TRAINING_ROWS), x.slice(TRAINING_ROWS)];
  const exponent = largestExponent(x.row(0));
  const row = table(
    `Kuramoto–Sivashinsky, L = 100, largest exponent ${exponent.toFixed(4)}, threshold 0.5`,
    ["Settings", "Valid Lyapunov times"],
  );
  const entries = {
    "rescomp's preset": presets.rescomp,
    "ORC's preset": presets.orc,
    "Cistern": SETTINGS,
  };
  for (const [name, settings] of Object.entries(entries)) {
    const model = new LocalESN({ ...settings, ...LAYOUT });
    await model.train(train, TRAINING);
    const scale = columnMoments([train]).deviation;
    const { median } = validTimes(model, test, {
      steps: 800,
      syncSteps: 100,
      threshold: 0.5,
      scale,
    });
    row(name, median * SYSTEM.dt * exponent);
  }
}
