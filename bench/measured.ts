/** `deno task bench measured SECTION [PATH]`: the skill of `autoForecast`. */
import { setWarningHandler } from "../mod.ts";
import { dysts, lorenz, shortDysts } from "./measured/chaos.ts";
import { etth1 } from "./measured/etth1.ts";
import { sixteenSeries } from "./measured/sixteen_series.ts";
import { runSections } from "./sections.ts";

const USAGE =
  "Usage: deno task bench measured [series] FOLDER | etth1 FILE | lorenz | dysts | dysts512";

export async function run(args: string[]): Promise<void> {
  const [name, path] = ["series", "etth1", "lorenz", "dysts", "dysts512"].includes(args[0])
    ? args
    : ["series", ...args];
  if (path === undefined && ["series", "etth1"].includes(name)) {
    console.error(`${USAGE}\ndocs/benchmarks.md says where the data comes from.`);
    Deno.exit(1);
  }
  setWarningHandler(() => {});
  await runSections([name], {
    series: () => sixteenSeries(path),
    etth1: () => etth1(path),
    lorenz,
    dysts,
    dysts512: shortDysts,
  });
}
