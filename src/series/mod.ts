/** `Series`, its calendar, and how a table of cells becomes one. */
export * from "./public.ts";
export { seriesFault } from "./fault.ts";
export { type FrameColumn, frameColumns, frameTable, isFrame, markDurations } from "./frame.ts";
export { sourceColumns, withWords } from "./indicators.ts";
export {
  checkShape,
  checkSize,
  MAX_COLUMNS,
  MAX_FILE_BYTES,
  MAX_JSON_BYTES,
  MAX_VALUES,
  MAX_WORKBOOK_BYTES,
} from "./limits.ts";
export { columnMoments, spreadAbout } from "./moments.ts";
export {
  absenceIsZero,
  checkReadOptions,
  fillRemedy,
  READ_OPTION_NAMES,
  READ_RULES,
  refuseUntimedGrid,
  setting,
  type TableOptions,
} from "./read_options.ts";
export { columnPosition, columnPositions, defaultColumns, finiteSeries } from "./series.ts";
export { arrange, type TimeColumn, timedRows } from "./table/arrange.ts";
export { naWords, TableBuilder } from "./table/builder.ts";
export { checkCells, type Choice, chooseColumns } from "./table/choose.ts";
export { findTime, isTimeName, type TimeColumns, timeFault } from "./table/find_time.ts";
export { checkFilled, interpret, type Interpreted, upright } from "./table/interpret.ts";
export { groupRows, isOwnerName, joinGroups, type LongTable, rowsByGroup } from "./table/long.ts";
export { blankCodes, markMissing, settleMissing, warnOfCodes } from "./table/missing.ts";
export {
  type CellKind,
  isMissing,
  isNumber,
  kindOf,
  type Mark,
  markOf,
  parseNumber,
} from "./table/numbers.ts";
export {
  allRows,
  cellAt,
  countRows,
  findColumn,
  isMostlyEmpty,
  namedColumns,
  pickRows,
  type RawColumn,
  type RawTable,
  rowPlace,
  type Rows,
  takeColumns,
  valuesOf,
  WIDE,
} from "./table/raw.ts";
export {
  asOneSeries,
  crossSection,
  describeCrossSection,
  findShape,
  findYearTable,
  type PanelShape,
  type RowTable,
  timeInName,
  USE_READ_PANEL,
  type YearTable,
} from "./table/shape.ts";
export type { TimeSource } from "./table/time_columns.ts";
export {
  type Calendar,
  calendarAfter,
  calendarOf,
  calendarSeasons,
  type Habit,
  isCalendar,
  timeLabels,
  timesAfter,
  timesFrom,
  withHabit,
  withOwnNext,
} from "./time/calendar.ts";
export {
  dateParts,
  plainSpelling,
  timeOf,
  writerOf,
  yearlessParts,
  zoneOffset,
} from "./time/dates.ts";
export { EVERY_DAY, follows, learnRule, type Rule, sparseRule } from "./time/learn.ts";
export { scaleOf } from "./time/patterns.ts";
export { distinct, rises } from "./time/spacing.ts";
export { DAY, HOUR, midnight, modulo, WEEK } from "./time/units.ts";
export { isZone } from "./time/zones.ts";
