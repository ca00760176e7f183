/**
 * `forecastMany` on the M3 competition beside statsforecast, on M4's hourly series if their two files
 * are given, and on ever more made-up series: `deno task bench panels [SECTION…] [M4_TRAIN M4_TEST]`.
 */
import { fileURLToPath } from "node:url";
import {
  type Baseline,
  coverage,
  fitExponentialSmoothing,
  fitTheta,
  forecastMany,
  mase,
  type PanelForecast,
  readPanel,
  seasonalNaive,
  type SeriesLike,
  smape,
} from "../mod.ts";
import { mean } from "../src/numerics/mod.ts";
import { runProgram } from "../tools/external.ts";
import { runSections } from "./sections.ts";
import { statsforecastPython } from "./statsforecast.ts";
import { table } from "./table.ts";

/** Series with one horizon and season, and the rows that followed each. */
interface Group {
  name: string;
  steps: number;
  season: number;
  series: Record<string, SeriesLike>;
  truth: Record<string, SeriesLike>;
}

type Forecasts = Record<string, SeriesLike>;

const WORKERS = 2;
const script = (name: string): string => fileURLToPath(new URL(`panels/${name}`, import.meta.url));

function many({ series, steps, season }: Group, nodes?: number): Promise<PanelForecast> {
  const onProgress = (): void => {};
  return forecastMany(series, {
    steps,
    seasons: [season],
    nodes,
    seed: 1,
    workers: WORKERS,
    onProgress,
  });
}

/** What `make` gives for each group in turn, and the seconds that all took. */
async function timed<Result>(
  groups: Group[],
  make: (group: Group) => Result | Promise<Result>,
): Promise<[Result[], number]> {
  const [began, results] = [performance.now(), [] as Result[]];
  for (const group of groups) results.push(await make(group));
  return [results, (performance.now() - began) / 1000];
}

/** The mean of a measure in each group, and then over all forecast points if there are several. */
function means(
  groups: Group[],
  measure: (id: string, group: Group, at: number) => number,
): number[] {
  const own = groups.map((group, at) =>
    mean(Object.keys(group.series).map((id) => measure(id, group, at)))
  );
  const points = groups.map(({ series, steps }) => Object.keys(series).length * steps);
  return groups.length > 1
    ? [...own, mean(own.map((each, at) => each * points[at])) / mean(points)]
    : own;
}

const baseline =
  (fit: (x: SeriesLike, options: { season: number }) => Baseline) =>
  ({ series, season, steps }: Group): Forecasts =>
    Object.fromEntries(
      Object.entries(series).map(([id, x]) => [id, fit(x, { season }).forecastFrom(x, steps)]),
    );

/** Prints the errors, the time and the coverage, and returns the seconds of `forecastMany`. */
async function compare(
  title: string,
  groups: Group[],
  peers: Record<string, [Forecasts[], number]> = {},
): Promise<number> {
  const [results, seconds] = await timed(groups, (group) => many(group));
  const methods: Record<string, [Forecasts[], number]> = {
    "`forecastMany`": [results.map(({ predictions }) => predictions), seconds],
    "The same with `nodes: 0`": await timed(
      groups,
      async (group) => (await many(group, 0)).predictions,
    ),
    ...peers,
    "`fitExponentialSmoothing`": await timed(groups, baseline(fitExponentialSmoothing)),
    "`fitTheta`": await timed(groups, baseline(fitTheta)),
    "`seasonalNaive`": await timed(groups, baseline((_, { season }) => seasonalNaive(season))),
  };
  const names = [...groups.map(({ name }) => name), ...groups.length > 1 ? ["All points"] : []];
  const row = table(`${title}: sMAPE / MASE`, ["Method", ...names, "Seconds"]);
  for (const [name, [forecasts, time]] of Object.entries(methods)) {
    const percents = means(groups, (id, { truth }, at) => smape(forecasts[at][id], truth[id]));
    const scaled = means(
      groups,
      (id, { truth, series, season }, at) =>
        mase(forecasts[at][id], truth[id], { history: series[id], season }),
    );
    row(name, ...percents.map((each, at) => `${each.toFixed(2)} / ${scaled[at].toFixed(3)}`), time);
  }
  const covered = table(`${title}: true values within the intervals, %`, ["Level", ...names]);
  for (const level of [80, 95]) {
    covered(
      level,
      ...means(
        groups,
        (id, { truth }, at) => 100 * coverage(results[at].intervals[id][level], truth[id]),
      ),
    );
  }
  return seconds;
}

async function m3(): Promise<void> {
  const python = await statsforecastPython();
  const { groups, seconds }: { groups: (Group & { forecasts: Forecasts })[]; seconds: number } =
    JSON.parse(await runProgram(python, [script("auto_ets.py"), String(WORKERS)]));
  const own = await compare("M3", groups, {
    "statsforecast's AutoETS": [groups.map(({ forecasts }) => forecasts), seconds],
  });
  console.log(
    `\nforecastMany took ${
      (own / seconds).toFixed(3)
    } of AutoETS's time, both on ${WORKERS} cores.`,
  );
}

async function m4(files: string[]): Promise<void> {
  if (files.length !== 2) {
    return console.log("\nM4 is left out: give its hourly training and test files.");
  }
  const [series, truth] = [await readPanel(files[0]), await readPanel(files[1])];
  await compare("M4", [{ name: "Hourly", steps: 48, season: 24, series, truth }]);
}

async function scale(): Promise<void> {
  const row = table("Series of 100 rows, 12 steps", [
    "Series",
    "Seconds",
    "Times the first",
    "Peak resident MB",
  ]);
  let first: number | undefined;
  for (const count of [10_000, 100_000]) {
    const { seconds, megabytes } = JSON.parse(
      await runProgram(Deno.execPath(), ["run", "-A", script("scale.ts"), String(count)]),
    );
    row(count.toLocaleString("en"), seconds, seconds / (first ??= seconds), megabytes);
  }
}

export function run(args: string[]): Promise<void> {
  const isFile = (arg: string): boolean => arg.includes(".");
  return runSections(args.filter((arg) => !isFile(arg)), {
    m3,
    m4: () => m4(args.filter(isFile)),
    scale,
  });
}
