export { DATASET_NAMES, type DatasetName } from "./dataset_names.ts";
export { loadDataset } from "./datasets.ts";
export type { DataSource } from "./formats/open.ts";
export { readPanel, readSeries, readTable, type TableReading } from "./read.ts";
export { type LabelledSequences, readSequences, type SequenceOptions } from "./read_sequences.ts";
export { toCsv, writeSeries } from "./write.ts";
