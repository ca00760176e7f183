/** The readers and writers of files, and archives. */
export * from "./public.ts";
export {
  type Archive,
  detectArchive,
  isZippedFile,
  pack,
  unpack,
  unzip,
  zipEntries,
} from "./archives.ts";
export { datasetBytes } from "./datasets.ts";
export { DamagedFile } from "./formats/foreign.ts";
export { type AnyReading, readAny, type SeriesReading } from "./read_any.ts";
export type { PanelReading } from "./read_panel.ts";
export { decodeText, detectEncoding, LEGACY_ENCODING } from "./text/decode.ts";
export { splitFields } from "./text/lines.ts";
export { csvChunks, csvField } from "./write.ts";
