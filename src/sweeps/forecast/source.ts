import { basename } from "node:path";
import { loadDataset, readAny, type TableReading } from "../../io/mod.ts";
import { finiteSeries, Series } from "../../series/mod.ts";
import { CisternError, show, type Warn } from "../../support/mod.ts";
import { checkOptions, eachCheckedOnUse } from "../../support/options.ts";
import { simulate, systemInfo } from "../../systems/mod.ts";
import { describeData, encodeDataset, hashBytes } from "../../tracking/mod.ts";
import { type DataSelection, selectionSchema, type SweepData } from "../spec.ts";

/** A sweep's data in memory. */
export interface Source {
  series: Series;
  /** The names of the target columns; null for forecasting. */
  targets: string[] | null;
  dt: number;
  /** Where it came from, for people to read. */
  label: string;
}

type Selected = Pick<Source, "series" | "targets">;

/** `columns`, then any of `targets` that are not among them. */
function select(all: Series, { columns, targets: keys }: DataSelection): Selected {
  const listed = columns ? all.select(columns) : all;
  if (!keys) return { series: listed, targets: null };
  const targets = [...new Set(all.select(keys).columns)];
  const extra = targets.filter((name) => !listed.columns.includes(name));
  return { series: all.select([...listed.columns, ...extra]), targets };
}

async function readFile(data: SweepData & { file: string }, warn: Warn): Promise<Selected> {
  const { file, targets: keys, dt: _, ...options } = data;
  const read = async (columns = options.columns): Promise<TableReading> => {
    const reading = await readAny(file, { ...options, columns });
    if (reading.kind === "series") return reading;
    throw new CisternError(
      reading.kind === "panel"
        ? `A sweep needs one series, but ${file} holds ${reading.ids.length}. In code, give one ` +
          'of those that readPanel finds as data; if it is one table after all, add "layout": "table".'
        : `A sweep needs one series, but ${file} holds labelled sequences. For those, model.kind is "SequenceClassifier".`,
    );
  };
  let reading = await read();
  let targets = keys && [...new Set(keys)] as string[];
  const { used } = reading;
  if (targets?.some((key) => !used.some(({ name }) => name === key))) {
    // Only the reader knows which column a position or a loosely spelled name means.
    const found = (await read(targets)).used;
    targets = found.map(({ name }) => name);
    reading = await read([...new Set([...used, ...found].map(({ position }) => position))]);
  }
  const { series, sequences, warnings, leftOut } = reading;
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
  return { series, targets: targets ?? null };
}

async function load(data: SweepData, warn: Warn): Promise<Source> {
  const { dt = 1 } = data;
  if ("file" in data) return { ...await readFile(data, warn), dt, label: basename(data.file) };
  if ("system" in data) {
    const { system, columns: _, targets: __, ...options } = data;
    const selected = select(simulate(system, options), data);
    return { ...selected, dt: data.dt ?? systemInfo(system).dt, label: system };
  }
  checkOptions("data", data, {
    ...selectionSchema.shape,
    ...eachCheckedOnUse("dataset", "series"),
  });
  if ("series" in data) {
    return { ...select(Series.from(data.series), data), dt, label: "given rows" };
  }
  return { ...select(await loadDataset(data.dataset as never), data), dt, label: data.dataset };
}

/**
 * A file's layout is found as the commands find it. But where a folder's runs were made from it as
 * a plain table, it stays one, so that they are resumed.
 */
async function loadAsBefore(
  data: SweepData,
  warn: Warn,
  held: Set<string | null>,
): Promise<Source> {
  if ("file" in data && data.layout === undefined && held.size > 0) {
    const warnings: string[] = [];
    const table = await load({ ...data, layout: "table" }, (text) => warnings.push(text))
      .catch(() => null);
    if (table && held.has(hashBytes(encodeDataset(table.series)))) {
      for (const warning of warnings) warn(warning);
      return table;
    }
  }
  return await load(data, warn);
}

/** Simulates or reads the data. `held` has the hashes of the data of the folder's runs. */
export async function loadSource(
  data: SweepData,
  warn: Warn,
  held: Set<string | null>,
): Promise<Source> {
  const source = await loadAsBefore(data, warn, held);
  const { columns } = finiteSeries(source.series);
  const repeated = columns.find((name, at) => columns.indexOf(name) < at);
  if (repeated !== undefined) throw new CisternError(`data has the column ${show(repeated)} twice`);
  if (source.targets?.length === columns.length) {
    throw new CisternError(`data.targets leaves no input among the columns ${show(columns)}`);
  }
  return { ...source, label: describeData(source.label, source.series) };
}
