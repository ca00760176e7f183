/** `deno task bench measured SECTION [PATH]`: the skill of `autoForecast`. */
import { setWarningHandler } from "../mod.ts";
import { dysts, lorenz, PARTS, shortDysts } from "./measured/chaos.ts";
import { etth1 } from "./measured/etth1.ts";
import { sixteenSeries } from "./measured/sixteen_series.ts";
import { runSections } from "./sections.ts";

const USAGE = "Usage: deno task bench measured [series] FOLDER | etth1 FILE | lorenz | " +
  "dysts|dysts512 [all|development|rest]";

export async function run(args: string[]): Promise<void> {
  const [name, path] = ["series", "etth1", "lorenz", "dysts", "dysts512"].includes(args[0])
    ? args
    : ["series", ...args];
  const isWrong = name.startsWith("dysts")
    ? !((path ?? "all") in PARTS)
    : !path && name !== "lorenz";
  if (isWrong) {
    console.error(`${USAGE}\ndocs/benchmarks.md says where the data comes from.`);
    Deno.exit(1);
  }
  setWarningHandler(() => {});
  await runSections([name], {
    series: () => sixteenSeries(path),
    etth1: () => etth1(path),
    lorenz,
    dysts: () => dysts(path),
    dysts512: () => shortDysts(path),
  });
}
