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
export { DamagedFile } from "./formats/foreign.ts";
export { datasetBytes } from "./datasets.ts";
export { type AnyReading, readAny, type SeriesReading } from "./read_any.ts";
export { csvChunks, csvField, type Labels } from "./write.ts";
