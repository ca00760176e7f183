import { basename } from "node:path";
import { columnPosition, finiteSeries, Series } from "../series/series.ts";
import { checkKeys } from "../support/checks.ts";
import { CisternError, show } from "../support/errors.ts";
import { systemInfo } from "../systems/catalog.ts";
import { simulate } from "../systems/simulate.ts";
import type { SweepData } from "./spec.ts";
import type { Warn } from "./store.ts";

/** A sweep's data in memory. */
export interface Source {
  series: Series;
  /** The names of the target columns; null for forecasting. */
  targets: string[] | null;
  dt: number;
  /** Where it came from, for people to read. */
  label: string;
}

type Loaded = Omit<Source, "targets">;

async function readFile(data: SweepData & { file: string }, warn: Warn): Promise<Loaded> {
  const { file, targets: _, dt = 1, ...options } = data;
  const { readTable } = await import("../series/read.ts");
  const { series, sequences, warnings, leftOut } = await readTable(file, options);
  if (sequences.length > 1) {
    throw new CisternError(
      `A sweep needs one unbroken series, but ${file} falls into ${sequences.length} sequences. ` +
        'Use "missing": "interpolate".',
    );
  }
  for (const warning of warnings) warn(warning);
  for (const { name, reason } of options.columns ? [] : leftOut) {
    warn(`Column ${show(name)} is left out: ${reason}`);
  }
  return { series, dt, label: basename(file) };
}

async function load(data: SweepData, warn: Warn): Promise<Loaded> {
  if ("file" in data) return await readFile(data, warn);
  const { columns, targets: _, ...rest } = data;
  const pick = (series: Series): Series => columns ? series.select(columns) : series;
  if ("system" in rest) {
    const { system, ...options } = rest;
    const series = pick(simulate(system, options));
    return { series, dt: rest.dt ?? systemInfo(system).dt, label: system };
  }
  checkKeys("data", data, ["dataset", "series", "columns", "targets", "dt"]);
  const { dt = 1 } = rest;
  if ("series" in rest) return { series: pick(Series.from(rest.series)), dt, label: "given rows" };
  const { loadDataset } = await import("../series/datasets.ts");
  return { series: pick(await loadDataset(rest.dataset as never)), dt, label: rest.dataset };
}

/** Simulates or reads the data. Positions in `targets` count within the columns that are used. */
export async function loadSource(data: SweepData, warn: Warn): Promise<Source> {
  const { series, dt, label } = await load(data, warn);
  const { columns, steps } = finiteSeries(series);
  const repeated = columns.find((name, at) => columns.indexOf(name) < at);
  if (repeated !== undefined) throw new CisternError(`data has the column ${show(repeated)} twice`);
  const named = data.targets?.map((key) => columns[columnPosition(columns, key)]);
  const targets = named ? [...new Set(named)] : null;
  if (targets?.length === columns.length) {
    throw new CisternError(`data.targets leaves no input among the columns ${show(columns)}`);
  }
  const names = columns.length > 8 ? `${columns.length} columns` : columns.join(", ");
  return { series, targets, dt, label: `${label}: ${steps} rows of ${names}` };
}
