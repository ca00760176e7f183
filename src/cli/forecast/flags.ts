/** The flags of the forecast command. */
import { BACKEND_NAMES, type BackendName } from "../../backends/mod.ts";
import type { AutoForecastOptions } from "../../forecasting/mod.ts";
import { DATASET_NAMES, type DatasetName, splitFields } from "../../io/mod.ts";
import { flagOf, READ_OPTION_NAMES, type ReadOptions } from "../../series/mod.ts";
import { checkChoice, CisternError, show } from "../../support/mod.ts";
import { callerPath, countFlag, parseFlags } from "../command.ts";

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
  --point WHAT       median or mean (default: the mean if absent rows count as 0)
  --bounds 0,100     the least and the most that a forecast can be; leave one out for no limit
  --allow-negative   lets a column that was never negative be forecast below 0
  --keep-outliers    takes even a lone far value as data
  --out DIR          where to write (default: out/forecast)
  --force            replaces files there that Cistern did not write
  --dataset NAME     a bundled series in place of FILE: ${DATASET_NAMES.join(", ")}
  --model NAME       auto (default), or esn for a single tuned network
  --time-limit S     gives the best forecast that S seconds allow, and says what it left out
  --seed N           fixes the networks and the search (default: 1)
  --nodes N          the size of each reservoir, or 0 for none (default: from the number of rows)
  --trials N         settings to try for a free-running reservoir
  --no-tune          gives that reservoir the default settings
  --backend NAME     auto, wasm, native or blas

FILE is a text table, JSON, a workbook, .npy, .npz, Parquet, Arrow, MATLAB, HDF5, NetCDF, WAV or
.tsf, packed or not.

  --missing WHAT     keep, interpolate, zero, split or error (default: keep, with a warning)
  --every STEP       makes one row of those in each step of time, such as 15min, 1h, 1d, 1w or 1mo
  --aggregate HOW    by their mean (default), sum or last
  --na-values a,b    further numbers or words that mean a missing value, such as -999
  --time COLUMN      the column that holds time; --no-time takes the rows as they come
  --time-zone ZONE   the zone of the clock that took the times, such as Europe/Berlin
  --id a,b           the column, or columns, that tell the series of a long table apart
  --layout NAME      table, year-by-month, long, or a series in each of the rows or columns
  --sheet NAME       the sheet of a workbook, by name or 0-based position
  --array a,b        the arrays or variables to read, or the key in a JSON file
  --delimiter C      one character, or tab or space
  --decimal C        . or ,
  --header           the first line names the columns; --no-header says that none does
  --skip-rows N      lines to ignore at the top
  --date-order ORDER dmy, mdy or ymd
  --encoding NAME    the code page of text that is not Unicode, such as windows-1251`;

/** The kinds of flag: with a value, with a list that may be repeated, and without either. */
const TEXT = { type: "string" } as const;
const LIST = { type: "string", multiple: true } as const;
const SWITCH = { type: "boolean" } as const;

/** The flags that say how a file is read. Each stands for the read option of its name. */
const READ_FLAGS = {
  "columns": LIST,
  "exogenous": LIST,
  "missing": TEXT,
  "every": TEXT,
  "aggregate": TEXT,
  "na-values": LIST,
  "time": TEXT,
  "no-time": SWITCH,
  "time-zone": TEXT,
  "id": LIST,
  "layout": TEXT,
  "sheet": TEXT,
  "array": TEXT,
  "delimiter": TEXT,
  "decimal": TEXT,
  "header": SWITCH,
  "no-header": SWITCH,
  "skip-rows": TEXT,
  "date-order": TEXT,
  "encoding": TEXT,
};

const FLAGS = {
  ...READ_FLAGS,
  "steps": TEXT,
  "seasons": LIST,
  "future": TEXT,
  "levels": LIST,
  "point": TEXT,
  "bounds": TEXT,
  "allow-negative": SWITCH,
  "keep-outliers": SWITCH,
  "out": TEXT,
  "force": SWITCH,
  "dataset": TEXT,
  "model": TEXT,
  "time-limit": TEXT,
  "seed": TEXT,
  "nodes": TEXT,
  "trials": TEXT,
  "no-tune": SWITCH,
  "backend": TEXT,
};

/** What the user asked for. */
export interface Request {
  file?: string;
  /** The bundled series that is forecast where there is no file. */
  dataset: DatasetName;
  read: ReadOptions;
  /** The file of the exogenous columns' rows to come. */
  future?: string;
  forecast: AutoForecastOptions;
  point?: "median" | "mean";
  out: string;
  force?: boolean;
  backend?: BackendName;
}

const DELIMITERS = new Map([["tab", "\t"], ["\\t", "\t"], ["space", " "]]);

/** Joins `--na-values -999` and `--time-zone -05:00`, whose values would pass for flags. */
function joinNegatives(args: string[]): string[] {
  const isValue = (at: number): boolean =>
    ["--na-values", "--time-zone", "--bounds"].includes(args[at - 1]) &&
    /^-[^-]/.test(args[at] ?? "");
  return args.flatMap((word, at) =>
    isValue(at) ? [] : isValue(at + 1) ? `${word}=${args[at + 1]}` : word
  );
}

/** The items of a flag that may be repeated, each time with a list. */
const listFlag = (lists?: string[]): string[] | undefined =>
  lists?.flatMap((list) => splitFields(list, ",")).map((item) => item.trim());

/** The read options that the flags stand for. The reader checks their values. */
function readOptions(values: Record<string, string | string[] | boolean | undefined>): ReadOptions {
  const options: Record<string, unknown> = {};
  for (const name of READ_OPTION_NAMES) {
    const flag = flagOf(name);
    const [value, off] = [values[flag], `no-${flag}` in values];
    if (off && flag in values) throw new CisternError(`Give --${flag} or --no-${flag}, not both`);
    options[name] = off ? false : Array.isArray(value) ? listFlag(value) : value;
  }
  const { delimiter, skipRows } = options as Record<string, string>;
  return {
    ...options,
    delimiter: DELIMITERS.get(delimiter) ?? delimiter,
    skipRows: countFlag("skip-rows", skipRows),
  };
}

function positiveFlag(flag: string, text?: string): number | undefined {
  if (text === undefined) return undefined;
  if (Number(text) > 0 && Number(text) < Infinity) return Number(text);
  throw new CisternError(`--${flag} takes numbers above 0, got ${show(text)}`);
}

function numbersFlag(flag: string, lists?: string[]): number[] | undefined {
  return listFlag(lists)?.map((text) => positiveFlag(flag, text)!);
}

function boundsFlag(text?: string): [number | null, number | null] | undefined {
  if (text === undefined) return undefined;
  const ends = text.split(",").map((end) => end.trim() === "" ? null : Number(end));
  const [least, most] = ends;
  if (ends.length === 2 && (least ?? -Infinity) < (most ?? Infinity)) {
    return [least === -Infinity ? null : least, most === Infinity ? null : most];
  }
  throw new CisternError(
    `--bounds must be the least and a greater most, such as 0,100 or 0, for no most, got ${
      show(text)
    }`,
  );
}

const located = (file: string): string => /^\w{2,}:\/\//.test(file) ? file : callerPath(file);

export function parseRequest(args: string[]): Request {
  const { values, positionals: [file] } = parseFlags(joinNegatives(args), FLAGS);
  if ("trials" in values && "no-tune" in values) {
    throw new CisternError("Give --trials or --no-tune, not both");
  }
  if ("bounds" in values && "allow-negative" in values) {
    throw new CisternError("Give --bounds or --allow-negative, not both");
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
    file: file === undefined ? undefined : located(file),
    dataset: checkChoice("--dataset", values.dataset ?? "laser", DATASET_NAMES),
    read: readOptions(values),
    future: exogenous && located(values.future!),
    forecast: {
      steps: countFlag("steps", values.steps, 1),
      seasons: values.seasons?.[0] === "none" ? [] : numbersFlag("seasons", values.seasons),
      levels: numbersFlag("levels", values.levels),
      bounds: values["allow-negative"] ? [null, null] : boundsFlag(values.bounds),
      outliers: values["keep-outliers"] ? "keep" : undefined,
      model: checkChoice("--model", values.model ?? "auto", ["auto", "esn"] as const),
      timeLimit: positiveFlag("time-limit", values["time-limit"]),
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
