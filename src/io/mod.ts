/** The readers and writers of files, and archives. */
export * from "./public.ts";
export * from "./archives.ts";
export { datasetBytes } from "./datasets.ts";
export { bufferView, DamagedFile } from "./formats/binary.ts";
export { type AnyReading, type PanelReading, readAny, type SeriesReading } from "./read.ts";
export { decodeText, detectEncoding, LEGACY_ENCODING, splitFields } from "./text/lines.ts";
export { csvField, csvLine } from "./write.ts";
