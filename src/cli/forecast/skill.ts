/** How well the network and two baselines forecast the held-out rows. */
import { fitAutoregression, persistenceForecast } from "../../measures/baselines.ts";
import { DEFAULT_THRESHOLD } from "../../measures/forecast_error.ts";
import { mean } from "../../measures/statistics.ts";
import { type Forecaster, validTimes } from "../../measures/valid_times.ts";
import { fitScaling } from "../../series/scaling.ts";
import { counted } from "../../series/table/rows.ts";
import { formatNumber, type Table } from "../../support/display.ts";
import type { Plan } from "./plan.ts";

const STARTS = 50;
const MOST_SPIN_UP = 500;

/** One forecaster's results. */
export interface Score {
  name: string;
  /** The NRMSE over all starts and the first so many steps, for each horizon. */
  errors: number[];
  /** The median valid time in steps. */
  valid: number;
  /** How many of its free runs diverged. */
  diverged: number;
}

/** The network's score, then the baselines'. */
export interface Skill {
  scores: Score[];
  horizons: number[];
  starts: number;
}

/** Scores free runs from starts all over the held-out rows. `model` must not have seen them. */
export function measureSkill(model: Forecaster, { all, past, heldOut, steps }: Plan): Skill {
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
      errors: horizons.map((each) =>
        Math.sqrt(mean(errors.slice(0, each).data.map((error) => error ** 2)))
      ),
      valid: median,
      diverged: errors.row(-1).filter((error) => !Number.isFinite(error)).length,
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

/** What the table says against the network, in words. */
export function cautions({ scores: [network, ...baselines], horizons, starts }: Skill): string[] {
  const error = ({ errors }: Score): number => errors.at(-1)!;
  const best = baselines.reduce((a, b) => error(b) < error(a) ? b : a);
  const span = counted(horizons.at(-1)!, "step");
  if (network.diverged) {
    return [`${network.diverged} of the network's ${starts} held-out runs diverged.`];
  }
  if (error(best) < error(network)) {
    return [`Over ${span}, ${best.name} did better than the network.`];
  }
  return error(network) > 1
    ? [`Over ${span}, the error is larger than the spread of the data.`]
    : [];
}
