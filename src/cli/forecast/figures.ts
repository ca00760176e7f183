/** The two figures of the forecast command. */
import { type Figure, plotForecast } from "../../plots/mod.ts";
import type { Series, TableReading } from "../../series/mod.ts";
import { fitScaling } from "../../transforms/mod.ts";
import type { HoldOut } from "./plan.ts";

/** The history is this many times as long as the forecast. */
const HISTORY_FACTOR = 3;
const LEAST_HISTORY = 60;

const historyOf = (sequence: Series, steps: number): Series =>
  sequence.slice(-Math.max(LEAST_HISTORY, HISTORY_FACTOR * steps));

/** The time axis for `count` rows from row `from` of the file, which may go on past its end. */
function axis(
  { series, time }: TableReading,
  from: number,
  count: number,
): { times: number[] | Date[]; timeLabel: string } {
  if (!time) {
    return { times: Array.from({ length: count }, (_, at) => from + at), timeLabel: "step" };
  }
  const beyond = time.next(Math.max(0, from + count - series.steps)).values;
  const times = [...time.values.subarray(from, from + count), ...beyond];
  return { times: time.dated ? times.map((each) => new Date(each)) : times, timeLabel: time.name };
}

/** The end of the file, and the forecast after it. */
export function forecastFigure(
  name: string,
  reading: TableReading,
  plan: HoldOut,
  prediction: Series,
): Promise<Figure> {
  const history = historyOf(plan.all.at(-1)!, prediction.steps);
  return plotForecast(prediction, null, {
    title: `Forecast of ${name}`,
    history,
    ...axis(reading, reading.series.steps - history.steps, history.steps + prediction.steps),
  });
}

/** The forecast from the start of the held-out rows, over those rows. */
export function heldOutFigure(
  name: string,
  reading: TableReading,
  plan: HoldOut,
  prediction: Series,
): Promise<Figure> {
  const history = historyOf(plan.past.at(-1)!, prediction.steps);
  const from = reading.series.steps - plan.heldOut - history.steps;
  return plotForecast(prediction, plan.all.at(-1)!.slice(-plan.heldOut), {
    title: `Forecast of the first held-out rows of ${name}`,
    history,
    scale: fitScaling(plan.past).scale,
    ...axis(reading, from, history.steps + prediction.steps),
  });
}
