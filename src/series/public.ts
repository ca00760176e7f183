export { Series } from "./series.ts";
export type { FrameLike, NumericArray, SeriesLike, TimeIndex } from "./series.ts";
export { readSeries, readTable } from "./read.ts";
export type { FileColumn, FileTime, LeftOutColumn, TableReading } from "./reading.ts";
export type { DateOrder, ReadOptions } from "./read_options.ts";
export { DATASET_NAMES, loadDataset } from "./datasets.ts";
export type { DatasetName } from "./datasets.ts";
export { toCsv, writeSeries } from "./write.ts";
