export type { RowsWithNulls } from "./gaps.ts";
export type { Aggregate, DateOrder, FileLayout, ReadOptions } from "./read_options.ts";
export { type FrameLike, type NumericArray, Series, type SeriesLike } from "./series.ts";
export type { FileColumn, LeftOutColumn } from "./table/choose.ts";
export type { FileTime, TimeIndex } from "./time/calendar.ts";
