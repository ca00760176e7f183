/** The flags of the forecast command. */
import { BACKEND_NAMES, type BackendName } from "../../backends/mod.ts";
import {
  DATASET_NAMES,
  type DatasetName,
  type ReadOptions,
  splitFields,
} from "../../series/mod.ts";
import { checkChoice, CisternError } from "../../support/mod.ts";
import { callerPath, countFlag, parseFlags } from "../command.ts";

export const usage = `Usage: cistern forecast [FILE] [options]

Holds out the end of FILE, and prints how well an echo state network forecasts it beside two
baselines. Then trains on all of FILE, and writes forecast.csv, forecast.svg, held_out.svg and
model.safetensors. Without a file, it forecasts the Santa Fe laser.

  --columns a,b      the columns to forecast, by name or 0-based position (default: all but time)
  --steps N          rows to forecast (default: a tenth of the file, from 5 to 100)
  --out DIR          where to write (default: out/forecast)
  --dataset NAME     a bundled series in place of FILE: ${DATASET_NAMES.join(", ")}
  --seed N           fixes the network and the search (default: 1)
  --nodes N          the reservoir's size (default: half the rows, from 20 to 500)
  --trials N         settings to try (default: 48)
  --no-tune          use the default settings
  --backend NAME     auto, wasm, native or blas

FILE is a text table, JSON, JSON Lines, .npy, .npz, Parquet or Arrow, gzipped or not.

  --missing WHAT     error (default), interpolate, or split into sequences
  --na-values a,b    further numbers or words that mean a missing value, such as -999
  --time COLUMN      the column that holds time; --no-time takes the rows as they come
  --delimiter C      one character, or tab or space
  --decimal C        . or ,
  --header           the first line names the columns; --no-header says that none does
  --skip-rows N      lines to ignore at the top
  --date-order ORDER dmy, mdy or ymd
  --encoding NAME    the code page of text that is not Unicode, such as windows-1251
  --array NAME       the array of an .npz file, or the key in a JSON file`;

const TEXT = { type: "string" } as const;
const LIST = { type: "string", multiple: true } as const;
const SWITCH = { type: "boolean" } as const;
const FLAGS = {
  "columns": LIST,
  "steps": TEXT,
  "out": TEXT,
  "dataset": TEXT,
  "seed": TEXT,
  "nodes": TEXT,
  "trials": TEXT,
  "no-tune": SWITCH,
  "backend": TEXT,
  "missing": TEXT,
  "na-values": LIST,
  "time": TEXT,
  "no-time": SWITCH,
  "delimiter": TEXT,
  "decimal": TEXT,
  "header": SWITCH,
  "no-header": SWITCH,
  "skip-rows": TEXT,
  "date-order": TEXT,
  "encoding": TEXT,
  "array": TEXT,
};
const CONFLICTS = [["time", "no-time"], ["header", "no-header"], ["trials", "no-tune"]] as const;
const DELIMITERS = new Map([["tab", "\t"], ["\\t", "\t"], ["space", " "]]);

/** What the user asked for. */
export interface Request {
  source: { file: string } | { dataset: DatasetName };
  read: ReadOptions;
  out: string;
  steps?: number;
  nodes?: number;
  seed: number;
  tune: boolean;
  trials?: number;
  backend?: BackendName;
}

/** Joins `--na-values -999`, whose value would pass for a flag. */
function joinNegatives(args: string[]): string[] {
  const isValue = (at: number): boolean =>
    args[at - 1] === "--na-values" && /^-[^-]/.test(args[at] ?? "");
  return args.flatMap((word, at) =>
    isValue(at) ? [] : isValue(at + 1) ? `${word}=${args[at + 1]}` : word
  );
}

const items = (lists?: string[]): string[] | undefined =>
  lists?.flatMap((list) => splitFields(list, ",")).map((item) => item.trim());

export function parseRequest(args: string[]): Request {
  const { values, positionals: [file] } = parseFlags(joinNegatives(args), FLAGS);
  for (const [one, other] of CONFLICTS) {
    if (one in values && other in values) {
      throw new CisternError(`Give --${one} or --${other}, not both`);
    }
  }
  if (file !== undefined && values.dataset) {
    throw new CisternError("Give a file or --dataset, not both");
  }
  return {
    source: file === undefined
      ? { dataset: checkChoice("--dataset", values.dataset ?? "laser", DATASET_NAMES) }
      : { file: /^\w{2,}:\/\//.test(file) ? file : callerPath(file) },
    // The reader checks these.
    read: {
      columns: items(values.columns),
      missing: values.missing,
      naValues: items(values["na-values"]),
      time: values["no-time"] ? false : values.time,
      delimiter: DELIMITERS.get(values.delimiter ?? "") ?? values.delimiter,
      decimal: values.decimal,
      header: values["no-header"] ? false : values.header,
      skipRows: countFlag("skip-rows", values["skip-rows"]),
      dateOrder: values["date-order"],
      encoding: values.encoding,
      array: values.array,
    } as ReadOptions,
    out: callerPath(values.out ?? "out/forecast"),
    steps: countFlag("steps", values.steps, 1),
    nodes: countFlag("nodes", values.nodes, 1),
    seed: countFlag("seed", values.seed) ?? 1,
    tune: !values["no-tune"],
    trials: countFlag("trials", values.trials, 1),
    backend: values.backend === undefined
      ? undefined
      : checkChoice("--backend", values.backend, BACKEND_NAMES),
  };
}
