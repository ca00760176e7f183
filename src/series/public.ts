export { Series } from "./series.ts";
export type { FrameLike, NumericArray, SeriesLike } from "./series.ts";
export type { FileTime, TimeIndex } from "./time/calendar.ts";
export { readSeries, readTable } from "./read.ts";
export type { FileColumn, LeftOutColumn, TableReading } from "./reading.ts";
export type { DateOrder, ReadOptions } from "./read_options.ts";
export { DATASET_NAMES, loadDataset } from "./datasets.ts";
export type { DatasetName } from "./datasets.ts";
export { toCsv, writeSeries } from "./write.ts";
