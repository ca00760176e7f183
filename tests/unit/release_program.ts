/** Calls as the releases allowed them to be written. release_test.ts checks its types, and runs it. */
import {
  backtest,
  type Baseline,
  fitTheta,
  type Forecaster,
  fromBytes,
  load,
  type Model,
  persistence,
  Series,
  type Theta,
} from "../../mod.ts";

const paths = ["esn", "ensemble"]
  .map((name) => `${Deno.args[0]}/96864b3/snapshots/${name}.safetensors`);
const kinds = (models: Model[]): string => models.map(({ kind }) => kind).join();

console.log(kinds(await Promise.all(paths.map(load))));
console.log(kinds(await Promise.all(paths.map((path) => Deno.readFileSync(path)).map(fromBytes))));

const x = Series.from([1, 3, 2, 4, 3, 5, 4, 6]);
const zeros = (steps: number): Series => Series.from(new Float64Array(steps));
const baselines = [persistence(), fitTheta(x)];
baselines.push({ name: "zero", forecastFrom: (_, steps) => zeros(steps) });
const { forecastFrom, parameters }: Theta = fitTheta(x);
const renamed: Baseline = { ...persistence(), name: `last of ${parameters.length}` };
class Own implements Forecaster {
  forecastFrom(_: Series, steps: number): Series {
    return zeros(steps);
  }
}
let chosen = persistence();
chosen = renamed;
const options = { steps: 1, starts: [7], onProgress() {} };
for (const each of [...baselines, chosen, { forecastFrom }, new Own()]) {
  console.log((await backtest(each, x, options)).scores.mae.toFixed(1));
}
