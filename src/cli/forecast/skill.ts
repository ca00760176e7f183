/** How well the network and two baselines forecast the held-out rows. */
import {
  fitAutoregression,
  type Forecaster,
  persistenceForecast,
  validTimes,
} from "../../forecasting/mod.ts";
import { DEFAULT_THRESHOLD } from "../../measures/mod.ts";
import { finiteRange, mean, quantile } from "../../numerics/mod.ts";
import { counted, formatNumber, show, type Table } from "../../support/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import type { HoldOut } from "./plan.ts";

const STARTS = 50;
const MOST_SPIN_UP = 500;
/** A run with this NRMSE has not merely lost the phase, which gives about 1.4. */
const RUNAWAY_ERROR = 5;
/** Held-out values this far beyond the training range, as a share of it, are new to the network. */
const NEW_GROUND = 0.1;

const rms = (values: Float64Array): number => Math.sqrt(mean(values.map((value) => value ** 2)));

/** One forecaster's results. */
export interface Score {
  name: string;
  /** The NRMSE over all starts and the first so many steps, for each horizon. */
  errors: number[];
  /** The median valid time in steps. */
  valid: number;
  /** The NRMSE of each run over the longest horizon. */
  runs: number[];
}

/** The network's score, then the baselines'. */
export interface Skill {
  scores: Score[];
  horizons: number[];
  starts: number;
}

/** Scores free runs from starts all over the held-out rows. `model` must not have seen them. */
export function measureSkill(model: Forecaster, { all, past, heldOut, steps }: HoldOut): Skill {
  const first = past.at(-1)!.steps;
  const syncSteps = Math.min(MOST_SPIN_UP, first);
  const horizon = Math.min(steps, Math.ceil(heldOut / 2));
  const horizons = [...new Set([1, Math.min(10, horizon), horizon])];
  const starts = Math.min(STARTS, heldOut - horizon + 1);
  const tested = all.at(-1)!.slice(first - syncSteps);
  const { scale } = fitScaling(past);

  const longest = past.reduce((a, b) => b.steps > a.steps ? b : a);
  let linear = fitAutoregression(longest);
  if (linear.order > syncSteps) linear = fitAutoregression(longest, { order: syncSteps });
  const forecasters: [string, Forecaster][] = [
    ["echo state network", model],
    [`linear autoregression (order ${linear.order})`, linear],
    ["persistence", { forecastFrom: persistenceForecast }],
  ];
  const scores = forecasters.map(([name, forecaster]) => {
    const { errors, median } = validTimes(forecaster, tested, {
      starts,
      syncSteps,
      steps: horizon,
      scale,
    });
    return {
      name,
      errors: horizons.map((each) => rms(errors.slice(0, each).data)),
      valid: median,
      runs: errors.columns.map((_, start) => rms(errors.column(start))),
    };
  });
  return { scores, horizons, starts };
}

export function skillTable({ scores, horizons, starts }: Skill, heldOut: number): Table {
  const figure = (error: number): string =>
    Number.isFinite(error) ? formatNumber(error, 3) : "diverged";
  return {
    title: `Skill on the last ${heldOut} rows, held out, from ${counted(starts, "start")}:`,
    header: ["", ...horizons.map((each) => `NRMSE, ${counted(each, "step")}`), "valid steps"],
    rows: scores.map(({ name, errors, valid }) => [
      name,
      ...errors.map(figure),
      `${valid >= horizons.at(-1)! ? "≥ " : ""}${valid}`,
    ]),
    note: "NRMSE is in standard deviations of the training rows. Valid steps: the median before " +
      `the error passes ${DEFAULT_THRESHOLD}.`,
  };
}

/** The first column whose held-out rows leave the range of the rows before them. */
function columnOnNewGround({ all, past, heldOut }: HoldOut): string | undefined {
  const tested = all.at(-1)!.slice(-heldOut);
  return tested.columns.find((_, column) => {
    const [least, most] = finiteRange(past.flatMap((rows) => finiteRange(rows.column(column))));
    const margin = NEW_GROUND * (most - least);
    return tested.column(column).some((value) => value < least - margin || value > most + margin);
  });
}

/** What the table says against the network, in words. */
export function cautions({ scores, horizons, starts }: Skill, plan: HoldOut): string[] {
  const [network, ...baselines] = scores;
  const error = ({ errors }: Score): number => errors.at(-1)!;
  const best = baselines.reduce((a, b) => error(b) < error(a) ? b : a);
  const span = counted(horizons.at(-1)!, "step");
  const lost = network.runs.filter((run) => !(run < RUNAWAY_ERROR)).length;
  const typical = formatNumber(quantile(network.runs, 0.5), 3);
  const remarks = [
    error(best) < error(network) &&
    `Over ${span}, ${best.name} has a lower error than the network.`,
    lost > 0 &&
    `${lost} of the network's ${starts} runs ran away; the median run's NRMSE is ${typical}.`,
  ].filter((remark) => remark !== false);
  const column = remarks.length ? columnOnNewGround(plan) : undefined;
  if (column === undefined) return remarks;
  return [
    ...remarks,
    `The held-out values of ${show(column)} leave the training range, where a network has ` +
    "nothing to go on. If that is a trend, forecast the differences between rows.",
  ];
}
