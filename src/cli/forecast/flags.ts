/** The flags of the forecast command. */
import { BACKEND_NAMES, type BackendName } from "../../backends/mod.ts";
import type { AutoForecastOptions } from "../../forecasting/mod.ts";
import { DATASET_NAMES, type DatasetName } from "../../io/mod.ts";
import type { ReadOptions } from "../../series/mod.ts";
import { checkChoice, CisternError, show } from "../../support/mod.ts";
import { callerPath, countFlag, parseFlags } from "../command.ts";
import {
  joinNegatives,
  LIST,
  listFlag,
  READ_FLAGS,
  READ_USAGE,
  readOptionsOf,
  SWITCH,
  TEXT,
} from "../read_flags.ts";

export const usage = `Usage: cistern forecast [FILE] [options]

Backtests smoothers, linear readouts and reservoirs on the end of FILE, combines those that do well,
and prints the skill beside the baselines. It writes forecast.csv, intervals.csv, skill.csv,
forecast.svg, held_out.svg and model.safetensors. Without a file, it forecasts the Santa Fe laser.
A file of many series gets one shared model, long tables, and series.csv in place of held_out.svg.

  --columns a,b      the columns to forecast, by name or 0-based position (default: all but time)
  --steps N          rows to forecast (default: a tenth of the file, from 5 to 100)
  --seasons 24,168   the seasons in rows, or none (default: found from the times and the values)
  --exogenous a,b    columns that are known in advance (numbers, True/False or a few words), with
  --future FILE      their rows for the steps to come
  --levels 80,95     the levels of the intervals, in percent
  --point WHAT       median or mean, for many series (default: the mean if absent rows count as 0)
  --allow-negative   lets a column that was never negative be forecast below 0
  --keep-outliers    takes even a lone far value as data
  --out DIR          where to write (default: out/forecast)
  --force            replaces files there that Cistern did not write
  --dataset NAME     a bundled series in place of FILE: ${DATASET_NAMES.join(", ")}
  --model NAME       auto (default), or esn for a single tuned network
  --seed N           fixes the networks and the search (default: 1)
  --nodes N          the size of each reservoir, or 0 for none (default: from the number of rows)
  --trials N         settings to try for a free-running reservoir
  --no-tune          gives that reservoir the default settings
  --backend NAME     auto, wasm, native or blas

${READ_USAGE}`;

const FLAGS = {
  ...READ_FLAGS,
  "steps": TEXT,
  "seasons": LIST,
  "future": TEXT,
  "levels": LIST,
  "point": TEXT,
  "allow-negative": SWITCH,
  "keep-outliers": SWITCH,
  "out": TEXT,
  "force": SWITCH,
  "dataset": TEXT,
  "model": TEXT,
  "seed": TEXT,
  "nodes": TEXT,
  "trials": TEXT,
  "no-tune": SWITCH,
  "backend": TEXT,
};

/** What the user asked for. */
export interface Request {
  source: { file: string } | { dataset: DatasetName };
  read: ReadOptions;
  /** The file of the exogenous columns' rows to come. */
  future?: string;
  forecast: AutoForecastOptions;
  point?: "median" | "mean";
  out: string;
  force?: boolean;
  backend?: BackendName;
}

function numbersFlag(flag: string, lists?: string[]): number[] | undefined {
  return listFlag(lists)?.map((text) => {
    if (text !== "" && Number(text) > 0 && Number(text) < Infinity) return Number(text);
    throw new CisternError(`--${flag} takes numbers above 0, got ${show(text)}`);
  });
}

const located = (file: string): string => /^\w{2,}:\/\//.test(file) ? file : callerPath(file);

export function parseRequest(args: string[]): Request {
  const { values, positionals: [file] } = parseFlags(joinNegatives(args), FLAGS);
  if ("trials" in values && "no-tune" in values) {
    throw new CisternError("Give --trials or --no-tune, not both");
  }
  if (file !== undefined && values.dataset) {
    throw new CisternError("Give a file or --dataset, not both");
  }
  const { exogenous } = values;
  if (!exogenous !== (values.future === undefined)) {
    throw new CisternError(
      "--exogenous names the columns that are known in advance, and --future the file of their " +
        `rows to come. Give both, but got only --${exogenous ? "exogenous" : "future"}.`,
    );
  }
  return {
    source: file === undefined
      ? { dataset: checkChoice("--dataset", values.dataset ?? "laser", DATASET_NAMES) }
      : { file: located(file) },
    read: readOptionsOf(values),
    future: exogenous && located(values.future!),
    forecast: {
      steps: countFlag("steps", values.steps, 1),
      seasons: values.seasons?.[0] === "none" ? [] : numbersFlag("seasons", values.seasons),
      levels: numbersFlag("levels", values.levels),
      bounds: values["allow-negative"] ? [null, null] : undefined,
      outliers: values["keep-outliers"] ? "keep" : undefined,
      model: checkChoice("--model", values.model ?? "auto", ["auto", "esn"] as const),
      seed: countFlag("seed", values.seed) ?? 1,
      nodes: countFlag("nodes", values.nodes),
      trials: values["no-tune"] ? 0 : countFlag("trials", values.trials, 1),
    },
    point: values.point === undefined
      ? undefined
      : checkChoice("--point", values.point, ["median", "mean"] as const),
    out: callerPath(values.out ?? "out/forecast"),
    force: values.force,
    backend: values.backend === undefined
      ? undefined
      : checkChoice("--backend", values.backend, BACKEND_NAMES),
  };
}
