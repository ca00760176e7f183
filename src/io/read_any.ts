/** Reading a file without knowing what it holds, as the commands do. */
import {
  checkReadOptions,
  crossSection,
  describeCrossSection,
  isMostlyEmpty,
  isOwnerName,
  type RawTable,
  type ReadOptions,
  setting,
  valuesOf,
} from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { type DataSource, type OpenFile, sourceName, withFile } from "./formats/open.ts";
import { type TableReading, tableReading } from "./read.ts";
import { type PanelReading, shapedTable, tablePanel, tsfPanel } from "./read_panel.ts";

/** One series, and which of its columns are exogenous. */
export type SeriesReading = TableReading & Pick<PanelReading, "exogenous">;

/** What a file turned out to hold. Labelled sequences are only recognised: see `readSequences`. */
export type AnyReading =
  | ({ kind: "series" } & SeriesReading)
  | ({ kind: "panel" } & PanelReading)
  | { kind: "sequences"; warnings: string[] };

/** Nothing in a file of the UCR archive says what it is, but its name does. */
const UCR_NAME = /_(?:TRAIN|TEST)(?:\.(?:tsv|txt|arff))?(?:\.gz)?$/;

/** Whether some of several columns of numbers start late or stop early. */
function hasRaggedEnds(table: RawTable): boolean {
  const { data, columns } = table;
  const numbers = columns.filter((column) =>
    column.kind === "number" && !isMostlyEmpty(table, column)
  );
  return numbers.length > 1 &&
    numbers.some(({ position }) =>
      Number.isNaN(data[position] + data.at(position - columns.length)!)
    );
}

async function readOpen(file: OpenFile, options: ReadOptions, name: string): Promise<AnyReading> {
  if (file.format === "ts") return { kind: "sequences", warnings: [] };
  if (file.format === "tsf") return { kind: "panel", ...tsfPanel(file, options) };
  const shaped = await shapedTable(file, options);
  const { table, shape } = shaped;
  const [label] = table.columns;
  const unasked = options.layout === "auto" && options.id === undefined;
  if (
    unasked && !options.columns && UCR_NAME.test(name) && !label.named && table.columns.length > 8
  ) {
    const labels = valuesOf(table, label);
    if (/\.arff/.test(name) || label.kind === "text" || labels.every(Number.isInteger)) {
      return { kind: "sequences", warnings: [] };
    }
  }
  // One id makes one series, and `time: false` takes the rows as they come.
  const single = shape?.layout === "long" && unasked &&
    (shape.ids.length < 2 || options.time === false);
  if (shape && !single || options.layout === "columns") {
    return { kind: "panel", ...tablePanel(shaped, options) };
  }
  const names = !shape && crossSection(table, options);
  if (names && isOwnerName(names)) throw new CisternError(describeCrossSection(names));
  const uneven = hasRaggedEnds(table);
  try {
    return { kind: "series", ...tableReading(table, options, false) };
  } catch (error) {
    if (!(error instanceof CisternError && uneven)) throw error;
    throw new CisternError(
      `${error.message} If each column is a series of its own, set ${
        setting("layout", "columns")
      }.`,
    );
  }
}

/**
 * Reads a file once, as one series or as a panel, whichever it is. A year-by-month table is one
 * series, and so are several columns side by side unless `layout` is "columns". It prints nothing.
 */
export function readAny(source: DataSource, options: ReadOptions = {}): Promise<AnyReading> {
  checkReadOptions("readAny", options);
  const settled = { ...options, layout: options.layout ?? "auto" };
  return withFile(source, settled, (file) => readOpen(file, settled, sourceName(source)));
}
