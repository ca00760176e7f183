/** The Wiener–Hammerstein benchmark: a diode between two linear filters. */
import { readSeries, tune, type TuneOptions } from "../../mod.ts";
import { overSeeds } from "../skill/protocol.ts";
import { table } from "../table.ts";
import { arxError, dataFile, DRIVEN, KNOWN_ROWS, simulationError } from "./simulation.ts";

const [TRAINING, TEST, END] = [5_200, 105_200, 184_000];
/** The search is made with a small reservoir on some of the rows, and the winner is then enlarged. */
const [SEARCHED_ROWS, NODES] = [20_000, 800];
const SEARCH: TuneOptions = {
  ...DRIVEN,
  nodes: 200,
  trials: 24,
  topology: "ring",
  features: "output_bias",
  noise: 0,
  space: {
    // The reservoir reads the input alone, and the delays hold the output.
    inputScales: { choice: [0.1, 0.2, 0.4, 0.8].map((scale) => [scale, 0]) },
    spectralRadius: { uniform: [0.5, 1.1] },
    leakRate: { uniform: [0.3, 1] },
    degree: { integer: [1, 8] },
    delays: { integer: [10, KNOWN_ROWS] },
  },
};

export async function run(args: string[]): Promise<void> {
  const file = dataFile(args, "wiener-hammerstein WienerHammerBenchMark.mat");
  const record = await readSeries(file, { columns: ["uBenchMark", "yBenchMark"] });
  const [past, test] = [record.slice(TRAINING, TEST), record.slice(TEST, END)];
  const row = table("Wiener–Hammerstein, simulation of y from u", ["Model", "RMSE, mV"]);
  const [name, linear] = await arxError(past, test);
  row(name, 1e3 * linear);
  const [error] = await overSeeds(async (seed) => {
    const { model } = await tune(past.slice(-SEARCHED_ROWS), { ...SEARCH, seed });
    const large = model.withOptions({ nodes: NODES });
    await large.train(past, { syncSteps: KNOWN_ROWS });
    return [simulationError(large, test)];
  });
  row(`ESN of ${NODES} nodes with delays, by tune`, 1e3 * error);
}
