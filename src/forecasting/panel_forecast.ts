/** What `forecastMany` gives, and its layout as one table with a row for each series and step. */
import type { Intervals } from "../models/mod.ts";
import type { Series } from "../series/mod.ts";
import {
  counted,
  type DisplayBundle,
  JUPYTER_DISPLAY,
  loadPolars,
  type Polars,
  show,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import { describeDates } from "../transforms/mod.ts";
import type { SharedModel } from "./methods/shared/model.ts";
import { BASELINE_MEMBERS } from "./methods/shared/simple.ts";
import type { PanelSkill } from "./methods/shared/training.ts";
import type { Outlier } from "./selection/outliers.ts";

/** A series that could not be forecast. */
export interface PanelFailure {
  /** Its id. */
  id: string;
  /** Why, as a clause such as "it has two rows for 2024-03-01". */
  reason: string;
}

/** How well one series was forecast in the backtest. NaN where it is too short or never moved. */
export interface SeriesSkill {
  /** Its id. */
  id: string;
  /** The mean absolute scaled error. */
  mase: number;
  /** The symmetric mean absolute percentage error. */
  smape: number;
  /** The MASE of the seasonal naive forecast of the same rows. */
  naiveMase: number;
}

/** What `forecastMany` gives. */
export class PanelForecast {
  /** Each series' forecast, with the times that follow its own. */
  declare readonly predictions: Record<string, Series>;
  /** Each series' intervals, by their level in percent. */
  declare readonly intervals: Record<string, Intervals>;
  /** The series that have no forecast, each with the reason. */
  declare readonly failures: PanelFailure[];
  /** The backtest of the forecast and of its rivals. Empty if a trained `model` was given. */
  declare readonly skill: PanelSkill[];
  /** The backtest of each series, worst first. Empty if a trained `model` was given. */
  declare readonly seriesSkill: SeriesSkill[];
  /** What was learnt across the series. */
  declare readonly model: SharedModel;
  /** The forecast columns of each series, as they were given. */
  declare readonly history: Record<string, Series>;
  /** The values of each series that were set aside, with `outliers: "replace"`. */
  declare readonly outliers: Record<string, Outlier[]>;
  /** What `timeLimit` left out, wholly or in part: the names of candidates, and other work. */
  declare readonly untried: string[];
  /** The seasons that were given or found. */
  readonly seasons: number[];
  /** What was chosen and what it is worth, in plain sentences. */
  readonly summary: string[];

  /** `forecastMany` makes one. @internal */
  constructor(
    fields: Omit<PanelForecast, "seasons" | "summary" | "prediction" | "toFrame" | symbol>,
    remarks: string[] = [],
  ) {
    Object.assign(this, fields);
    const { model: { seasons, weights, point }, skill, failures: [failure], failures } = fields;
    const shares = Object.entries(weights).filter(([, weight]) => weight >= 0.005)
      .sort((a, b) => b[1] - a[1]).map(([name, weight]) =>
        `${name} (${Math.round(100 * weight)}%)`
      );
    const { calendar } = fields.model.parts;
    this.seasons = seasons;
    this.summary = [
      seasons.length > 0
        ? `It uses ${seasons.length > 1 ? "seasons" : "a season"} of ${seasons.join(" and ")} rows.`
        : "It uses no season.",
      ...calendar
        ? [
          `It has learnt ${
            describeDates(calendar.effects, calendar.span)
          }, on average over the series${
            calendar.effects.some(({ add }) => add) ? " and in units of their means" : ""
          }.`,
        ]
        : [],
      `The forecast is a weighted mean of: ${shares.join("; ")}.`,
      ...point === "mean" ? ["It aims at the mean, though MASE rewards the median."] : [],
      ...skill.length > 0 ? [skillTable(skill).note!] : [],
      ...failure
        ? [`${failures.length} series failed, such as ${show(failure.id)}: ${failure.reason}.`]
        : [],
      ...remarks,
    ];
  }

  /** `predictions`, under the name that the result of `autoForecast` has for its own. */
  get prediction(): Record<string, Series> {
    return this.predictions;
  }

  /**
   * A long Polars frame: `id`, the time or `step`, the forecast, and the ends of its intervals. If a
   * series failed there is a column `reason`, and that series has one row, which holds nothing else.
   */
  toFrame(): Promise<ReturnType<Polars["DataFrame"]>> {
    return forecastFrame(this);
  }

  /** The summary that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    const all = Object.values(this.predictions), [failure] = this.failures;
    const title = `Forecasts of ${all.length} series, ${counted(all[0].steps, "step")} each`;
    const failed = failure &&
      `${this.failures.length} more failed, such as ${show(failure.id)}: ${failure.reason}.`;
    if (this.skill.length === 0) return tableBundle({ title, rows: [], note: failed });
    const table = skillTable(this.skill);
    return tableBundle({
      ...table,
      title: `${title}. ${table.title}`,
      note: [table.note, failed].filter(Boolean).join("\n"),
    });
  }

  /** The summary that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}

/** Forecasts and their intervals by id, as `PanelForecast.toFrame` gives them. */
export async function forecastFrame(
  { predictions, intervals, failures }: Pick<
    PanelForecast,
    "predictions" | "intervals" | "failures"
  >,
): Promise<ReturnType<Polars["DataFrame"]>> {
  const pl = await loadPolars();
  const entries = Object.entries(predictions), [[firstId, first]] = entries;
  const layout = longLayout(entries.map(([, series]) => series), "id");
  const levels = Object.keys(intervals[firstId]).map(Number);
  const names = [...layout.values, ...intervalNames(layout.values, levels)];
  const [ids, times] = [[] as string[], [] as (number | null)[]];
  const columns = names.map((): (number | null)[] => []);
  for (const [id, prediction] of entries) {
    const ends = levels.flatMap((
      level,
    ) => [intervals[id][level].lower, intervals[id][level].upper]);
    const positions = layout.positionsIn(prediction);
    const sources = [
      ...positions.map((at) => ({ series: prediction, at })),
      ...positions.flatMap((at) => ends.map((series) => ({ series, at }))),
    ];
    for (let step = 0; step < prediction.steps; step++) {
      ids.push(id);
      times.push(layout.timed ? prediction.time!.values[step] : step + 1);
      sources.forEach(({ series: { data, dims }, at }, k) =>
        columns[k].push(at < 0 ? null : data[step * dims + at])
      );
    }
  }
  const reasons: (string | null)[] = ids.map(() => null);
  for (const { id, reason } of failures) {
    ids.push(id);
    reasons.push(reason);
    for (const column of [times, ...columns]) column.push(null);
  }
  const time = pl.Series(layout.time, times, pl.Float64);
  const whole = times.every((each) => each === null || Number.isSafeInteger(each));
  return pl.DataFrame([
    pl.Series(layout.id, ids, pl.Utf8),
    layout.timed && first.time!.dated
      ? time.cast(pl.Int64).cast(pl.Datetime("ms"))
      : whole
      ? time.cast(pl.Int64)
      : time,
    ...columns.map((values, at) => pl.Series(names[at], values, pl.Float64)),
    ...failures.length > 0
      ? [pl.Series(names.includes("reason") ? "reason_" : "reason", reasons, pl.Utf8)]
      : [],
  ]);
}

/** Methods whose errors are within this share of each other are level. */
const LEVEL = 0.01;

/** The skill as a table, with what it says of the reservoir and of the best baseline. */
export function skillTable(skill: PanelSkill[]): Table {
  const [own, without] = skill, baselines = skill.slice(2, 2 + BASELINE_MEMBERS.length);
  const best = baselines.reduce((a, b) => b.mase < a.mase ? b : a);
  const against = ({ mase }: PanelSkill): string => {
    const gain = 1 - own.mase / mase;
    if (!(Math.abs(gain) >= LEVEL && mase > 1e-6)) return "level with";
    return `${Math.abs(100 * gain).toFixed(0)}% ${gain > 0 ? "below" : "above"}`;
  };
  const rounded = (value: number, digits: number): number | null =>
    Number.isNaN(value) ? null : Number(value.toFixed(digits));
  return {
    title: "Errors on the withheld last rows of each series",
    header: ["method", "MASE", "sMAPE"],
    rows: skill.map(({ name, mase, smape }) => [name, rounded(mase, 3), rounded(smape, 2)]),
    note: Number.isNaN(own.mase)
      ? "The series are too short or too flat to be scored."
      : `The forecast's MASE is ${against(best)} that of the best baseline, ${best.name}, and ` +
        `${against(without)} that without the reservoir.`,
  };
}

/** The names of a long table's columns, and where a series' own columns go among them. */
interface LongLayout {
  id: string;
  time: string;
  /** Whether every series has times, all dates or all numbers. If not, `time` counts the steps. */
  timed: boolean;
  values: string[];
  /** For each of `values`, its position in the series, or −1. */
  positionsIn(series: Series): number[];
}

export function longLayout(predictions: Series[], idName: string): LongLayout {
  const names = new Set<string>();
  for (const { columns } of predictions) for (const name of columns) names.add(name);
  // A file with a column for each series names every column after its series.
  const single = predictions.every(({ dims }) => dims === 1);
  const values = single && (names.size > 1 || names.has("x0")) ? ["value"] : [...names];
  const { time } = predictions[0];
  const timed = predictions.every((each) => each.time && each.time.dated === time!.dated);
  const unused = (name: string, taken: string[]): string =>
    taken.includes(name) ? unused(`${name}_`, taken) : name;
  const id = unused(idName, values);
  return {
    id,
    time: unused(timed ? time!.name : "step", [id, ...values]),
    timed,
    values,
    positionsIn: ({ columns }) => single ? [0] : values.map((name) => columns.indexOf(name)),
  };
}

/** The names of the columns of intervals, in the order lower, upper for each level of each column. */
export function intervalNames(values: string[], levels: readonly number[]): string[] {
  return values.flatMap((name) =>
    levels.flatMap((level) => [`${name}_lower_${level}`, `${name}_upper_${level}`])
  );
}
