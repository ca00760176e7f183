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
}
