/** Reading files of many series. */
import {
  checkFilled,
  checkReadOptions,
  findShape,
  findTime,
  type LeftOutColumn,
  type PanelShape,
  type RawTable,
  type ReadOptions,
  type Series,
  setting,
} from "../series/mod.ts";
import { CisternError, show, warn } from "../support/mod.ts";
import { type DataSource, type OpenFile, withFile } from "./formats/open.ts";
import { readTsf } from "./formats/tsf.ts";
import { type Split, splitColumns, splitLong, splitRows } from "./panel.ts";

/** The series of a file that has many, and what was decided on the way to them. */
export interface PanelReading {
  series: Record<string, Series>;
  /** The keys of `series` in the file's order, which a record does not keep for ids such as "10". */
  ids: string[];
  layout: "long" | "rows" | "columns" | "tsf";
  /** What the file calls its ids. */
  idName?: string;
  /** The names of the columns that hold them. */
  idColumns?: string[];
  /** The columns of each series that `exogenous` asked for. */
  exogenous: string[];
  /** The rows to forecast, where the file says so. */
  horizon?: number;
  /** The periods in rows of the frequency that the file declares, shortest first. */
  seasons?: number[];
  leftOut: LeftOutColumn[];
  warnings: string[];
}

/** A file's table, and how it holds several series if that shows. */
export interface ShapedTable {
  table: RawTable;
  shape?: PanelShape;
}

/** A warning for the first two ids that may be one, typed in two ways. */
function lookalikes(ids: Iterable<string>): string[] {
  const seen = new Map<string, string>();
  for (const id of ids) {
    const plain = id.normalize("NFKC").toLowerCase().replace(/\s+|\.$/g, "");
    if (seen.has(plain)) {
      return [`${show(seen.get(plain))} and ${show(id)} were taken as two series.`];
    }
    seen.set(plain, id);
  }
  return [];
}

/** Reads the table of a file that may hold several series. */
export async function shapedTable(file: OpenFile, options: ReadOptions): Promise<ShapedTable> {
  const table = await file.table({ ...options, ragged: true });
  checkFilled(table);
  const shape = findShape(table, options);
  const ids = shape?.columns ?? [];
  if (ids.every(({ respelled }) => !respelled)) return { table, shape };
  // Ids such as 007 or NA were taken for numbers or missing values, and are read again as text.
  const verbatim = ids.map(({ position }) => position);
  const again = await file.table({ ...options, ragged: true, verbatim });
  return {
    table: again,
    shape: findShape(again, { ...options, id: verbatim, layout: shape!.layout }),
  };
}

type Panel = PanelReading & Pick<Split, "omissions">;

function finishPanel(
  { series, ...rest }: Omit<Panel, "series" | "ids"> & Pick<Split, "series">,
  { missing }: ReadOptions,
): Panel {
  if (missing === "split") {
    throw new CisternError(
      `it holds many series, which cannot be split at missing values. Set ${
        setting("missing", "interpolate")
      }, or leave it out.`,
    );
  }
  if (series.size === 0) throw new CisternError("it has no series.");
  // Unlike an assignment, this makes "__proto__" a key like any other.
  return { ...rest, series: Object.fromEntries(series), ids: [...series.keys()] };
}

/** The panel in a table. One of no other shape has a column for each series. */
export function tablePanel({ table, shape }: ShapedTable, options: ReadOptions): Panel {
  if (options.exogenous?.length && shape?.layout !== "long") {
    throw new CisternError("its series have one column each, and exogenous needs a long table.");
  }
  const split = !shape
    ? splitColumns(table, options)
    : shape.layout === "long"
    ? splitLong(table, shape, options)
    : splitRows(table, shape, options);
  const ids = shape?.columns ?? [];
  table.warnings.push(
    ...ids.flatMap(({ doubt }) => doubt ?? []),
    ...lookalikes(split.series.keys()),
  );
  const idColumns = ids.map(({ name }) => name);
  const idName = ids.some(({ named }) => named) ? idColumns.join("/") : undefined;
  const layout = shape?.layout ?? "columns";
  return finishPanel({ ...split, layout, idName, idColumns, warnings: table.warnings }, options);
}

/** The panel in a .tsf file. */
export function tsfPanel(file: OpenFile, options: ReadOptions): Panel {
  const warnings: string[] = [];
  const found = readTsf(file.text!, options, (text) => warnings.push(text));
  return finishPanel(
    { ...found, layout: "tsf", exogenous: [], leftOut: [], omissions: [], warnings },
    options,
  );
}

/** Without `layout`, names that come once are the rows' series, and a column of text their ids. */
function likeliestShape(table: RawTable, options: ReadOptions): PanelShape | undefined {
  const label = table.columns[0];
  const untimed = !table.columns.some(({ kind }) => kind === "date") && options.time === undefined;
  if ((options.layout ?? "auto") !== "auto" || !untimed || label.kind !== "text") return undefined;
  if (findTime(table, options, []).source?.columns.includes(label)) return undefined;
  const once = label.words!.list.length === table.rows;
  return findShape(table, { ...options, id: 0, layout: once ? "rows" : "long" });
}

/**
 * Reads many series from a path, a file's bytes or a Polars frame, each under its id and with its
 * times. It takes a long table (`unique_id, ds, y`, rows in any order), a column for each series, a
 * row for each series, and Monash's `.tsf`. Empty ends are trimmed. A series with a missing value
 * or a repeated time is given as it is, for `forecastMany` to report. Warnings go to the console.
 *
 * ```ts
 * import { readPanel } from "../mod.ts";
 *
 * const text = "shop,month,sales\nA,2024-01,5\nB,2024-01,7\nA,2024-02,6\nB,2024-02,9";
 * const panel = await readPanel(new TextEncoder().encode(text));
 * console.log(panel["B"].data, panel["B"].time?.next(1).labels);
 * ```
 */
export async function readPanel(
  source: DataSource,
  options: ReadOptions = {},
): Promise<Record<string, Series>> {
  checkReadOptions("readPanel", options);
  const { series, warnings } = await withFile(source, options, async (file) => {
    if (file.format === "tsf") return tsfPanel(file, options);
    const { table, shape } = await shapedTable(file, options);
    const panel = tablePanel({ table, shape: shape ?? likeliestShape(table, options) }, options);
    return { ...panel, warnings: [...panel.warnings, ...panel.omissions] };
  });
  warnings.forEach((text) => warn(text));
  return series;
}
