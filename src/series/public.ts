export { Series } from "./series.ts";
export type { FrameLike, NumericArray, SeriesLike } from "./series.ts";
export type { FileTime, TimeIndex } from "./time/calendar.ts";
export type { FileColumn, LeftOutColumn, TableReading } from "./reading.ts";
export type { DateOrder, FileLayout, ReadOptions } from "./read_options.ts";
