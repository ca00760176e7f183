/** `Series`, its calendars, and the readers and writers of files. */
export * from "./public.ts";
export { datasetBytes } from "./datasets.ts";
export { decodeText, detectEncoding, LEGACY_ENCODING } from "./decode.ts";
export { isFrame } from "./formats/frame.ts";
export { seriesFault } from "./panel/fault.ts";
export { type AnyReading, readAny } from "./read_any.ts";
export type { PanelReading } from "./reading.ts";
export { columnMoments, spreadAbout } from "./moments.ts";
export { READ_OPTION_NAMES } from "./read_options.ts";
export { columnPosition, defaultColumns, finiteSeries } from "./series.ts";
export { splitFields } from "./table/lines.ts";
export { csvChunks, csvField, type Labels } from "./write.ts";
export {
  type Calendar,
  calendarAfter,
  calendarOf,
  isCalendar,
  timeLabels,
  timesAfter,
  timesFrom,
} from "./time/calendar.ts";
export { calendarSeasons } from "./time/seasons.ts";
