/** `Series`, its calendars, and how a table becomes one. */
export * from "./public.ts";
export { decodeText, detectEncoding, LEGACY_ENCODING } from "./decode.ts";
export { isFrame } from "./frame.ts";
export { sourceColumns, withWords } from "./indicators.ts";
export { seriesFault } from "./panel/fault.ts";
export type { PanelReading } from "./reading.ts";
export { columnMoments, spreadAbout } from "./moments.ts";
export { READ_OPTION_NAMES } from "./read_options.ts";
export { columnPosition, columnPositions, defaultColumns, finiteSeries } from "./series.ts";
export { splitFields } from "./table/lines.ts";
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

// What the readers in io/ build on.
export { decodeChunks, startsWith } from "./decode.ts";
export { type FrameColumn, frameColumns, frameTable, markDurations } from "./frame.ts";
export {
  checkShape,
  checkSize,
  MAX_COLUMNS,
  MAX_FILE_BYTES,
  MAX_JSON_BYTES,
  MAX_VALUES,
  MAX_WORKBOOK_BYTES,
} from "./limits.ts";
export { groupsOf, isOwnerName, joinGroups, type LongTable, rowsByGroup } from "./panel/long.ts";
export {
  asOneSeries,
  crossSection,
  describeCrossSection,
  findShape,
  type PanelShape,
  type RowTable,
  timeInName,
  USE_READ_PANEL,
} from "./panel/shape.ts";
export {
  absenceIsZero,
  checkReadOptions,
  fillRemedy,
  refuseUntimedGrid,
  setting,
  type TableOptions,
} from "./read_options.ts";
export { naWords, TableBuilder } from "./table/builder.ts";
export { checkCells, type Choice, chooseColumns } from "./table/choose.ts";
export { blankCodes, markMissing, warnOfCodes } from "./table/codes.ts";
export { checkFilled, interpret, type Interpreted, upright } from "./table/interpret.ts";
export {
  type CellKind,
  commonest,
  endsInsideQuotes,
  isComment,
  kindOf,
  type Line,
  lineBatches,
  linesOf,
  NO_DELIMITER,
} from "./table/lines.ts";
export { settleMissing } from "./table/missing.ts";
export { isMissing, isNumber, type Mark, markOf, parseNumber } from "./table/numbers.ts";
export {
  findColumn,
  isMostlyEmpty,
  namedColumns,
  type RawColumn,
  type RawTable,
  rowPlace,
  valuesOf,
  WIDE,
} from "./table/raw.ts";
export { allRows, cellAt, countOf, pickRows, type Rows, takeColumns } from "./table/rows.ts";
export { byMonth, findYearTable, tidyYearLines } from "./table/year_table.ts";
export { arrange, type TimeColumn } from "./time/arrange.ts";
export { type Habit, withHabit, withOwnNext } from "./time/calendar.ts";
export { dateParts, timeOf, yearlessParts, zoneOffset } from "./time/dates.ts";
export { findTime, isTimeName, type TimeColumns, timeFault } from "./time/find.ts";
export { follows, learnRule, type Rule, sparseRule } from "./time/learn.ts";
export { EVERY_DAY } from "./time/learn_week.ts";
export { type Pattern, scaleOf } from "./time/patterns.ts";
export type { TimeSource } from "./time/sources.ts";
export { distinct, rises } from "./time/spacing.ts";
export { plainSpelling, writerOf } from "./time/spelling.ts";
export { DAY, HOUR, midnight, modulo, WEEK } from "./time/units.ts";
export { isZone } from "./time/zones.ts";
