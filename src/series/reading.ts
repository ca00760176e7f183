/** What `readTable` gives. */
import type { Series } from "./series.ts";
import type { FileTime } from "./time/calendar.ts";

/** A column of a file. */
export interface FileColumn {
  /** Its name, or x0, x1, … by position when the file gives none. */
  name: string;
  /** Its 0-based position in the file. */
  position: number;
}

/** A column that is not in the series. */
export interface LeftOutColumn extends FileColumn {
  /** Why, such as "it holds text". */
  reason: string;
}

/** A file's numbers, and what was decided on the way to them. */
export interface TableReading {
  /** The rows, oldest first. With `missing: "split"`, all the sequences end to end. */
  series: Series;
  /** The unbroken stretches of `series`. There is just one, unless `missing` is `"split"`. */
  sequences: Series[];
  /** The time of each row, or null when the file has none. */
  time: FileTime | null;
  /** The columns of `series`. */
  used: FileColumn[];
  /** The file's other columns. */
  leftOut: LeftOutColumn[];
  /** What was assumed, changed or found suspect, each as a sentence. */
  warnings: string[];
  /** Where a row of `series` is in the file, such as "line 12". A row that was added is "a gap". */
  place(row: number): string;
}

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
