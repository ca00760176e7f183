export { readSeries, readTable } from "./read.ts";
export { readPanel } from "./read_panel.ts";
export { readSequences } from "./read_sequences.ts";
export type { LabelledSequences, SequenceOptions } from "./read_sequences.ts";
export type { DataSource } from "./formats/source.ts";
export { DATASET_NAMES, loadDataset } from "./datasets.ts";
export type { DatasetName } from "./datasets.ts";
export { toCsv, writeSeries } from "./write.ts";
