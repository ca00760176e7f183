export { type FrameLike, type NumericArray, Series, type SeriesLike } from "./series.ts";
export type { FileTime, TimeIndex } from "./time/calendar.ts";
export type { FileColumn, LeftOutColumn, TableReading } from "./reading.ts";
export type { Aggregate, DateOrder, FileLayout, ReadOptions } from "./read_options.ts";
