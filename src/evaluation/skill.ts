/** A model's backtest beside those of the baselines. */
import { DEFAULT_THRESHOLD } from "../measures/mod.ts";
import {
  counted,
  type DisplayBundle,
  formatNumber,
  JUPYTER_DISPLAY,
  type Table,
  tableBundle,
} from "../support/mod.ts";
import type { Backtest } from "./backtest_result.ts";

const MAX_NAMED_COLUMNS = 12;

/** One forecaster's line of a skill table. */
export interface SkillRow {
  /** What it is. */
  name: string;
  /** Whether it is a baseline, rather than the model or a variant of it. */
  isBaseline: boolean;
  /** The mean absolute error over all starts, steps and columns, in the data's units. */
  mae: number;
  /** The NRMSE over all starts and the first so many steps, for each of `horizons`. */
  nrmse: number[];
  /** The median valid time, in steps. */
  validSteps: number;
  /** All its forecasts and errors. */
  backtest: Backtest;
}

/** How well a model and the baselines forecast the same rows from the same starts. */
export class Skill {
  /** The model, then any variant of it, then the baselines. */
  readonly rows: SkillRow[];
  /** The lengths of forecast that are scored: 1, 10 and all that were backtested. */
  readonly horizons: number[];
  /** The number of rows that the forecasts were made in, at the end of the data. */
  readonly heldOut: number;

  /** Scores named backtests. `autoForecast` is the way to get one. */
  constructor(models: [string, Backtest][], baselines: [string, Backtest][], heldOut: number) {
    const { steps } = models[0][1];
    this.horizons = [...new Set([1, Math.min(10, steps), steps])];
    this.heldOut = heldOut;
    this.rows = [...models, ...baselines].map(([name, backtest], at) => {
      const { mae, validSteps } = backtest.scores;
      const nrmse = this.horizons.map((count) => backtest.scoresUpTo(count).nrmse);
      return { name, isBaseline: at >= models.length, mae, nrmse, validSteps, backtest };
    });
  }

  /** The baseline of least NRMSE over all the steps. */
  get bestBaseline(): SkillRow {
    return this.rows.filter(({ isBaseline }) => isBaseline)
      .reduce((best, row) => row.nrmse.at(-1)! < best.nrmse.at(-1)! ? row : best);
  }

  /** One hard column can hide how well the others are forecast. */
  #byColumn(figure: (error: number) => string): string {
    const { columns } = this.rows[0].backtest.truths[0];
    if (columns.length === 1 || columns.length > MAX_NAMED_COLUMNS) return "";
    const [own, ...baselines] = this.rows.filter((row, at) => at === 0 || row.isBaseline)
      .map(({ backtest }) => backtest.byColumn);
    const each = columns.map((name, at) =>
      `${name} ${figure(own[at])} (${figure(Math.min(...baselines.map((errors) => errors[at])))})`
    );
    return ` By column, with the best baseline's: ${each.join(", ")}.`;
  }

  /** @internal */
  get table(): Table {
    const { rows, horizons, heldOut } = this;
    const figure = (error: number): string =>
      Number.isFinite(error) ? formatNumber(error, 3) : "diverged";
    const starts = counted(rows[0].backtest.starts.length, "start");
    return {
      title: `Skill on the last ${counted(heldOut, "row")}, held out, from ${starts}:`,
      header: [
        "",
        ...horizons.map((each) => `NRMSE, ${counted(each, "step")}`),
        "valid steps",
        "MAE",
      ],
      rows: rows.map(({ name, nrmse, validSteps, mae }) => [
        name,
        ...nrmse.map(figure),
        `${validSteps >= horizons.at(-1)! ? "≥ " : ""}${validSteps}`,
        figure(mae),
      ]),
      note:
        "NRMSE is in standard deviations of the training rows. Valid steps: the median before " +
        `the error passes ${DEFAULT_THRESHOLD}.${this.#byColumn(figure)}`,
    };
  }

  /** The table that ends a notebook cell. */
  [JUPYTER_DISPLAY](): DisplayBundle {
    return tableBundle(this.table);
  }

  /** The table that `console.log` prints. */
  [Symbol.for("Deno.customInspect")](): string {
    return this[JUPYTER_DISPLAY]()["text/plain"];
  }
}
