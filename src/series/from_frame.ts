/** A data frame where a series is expected. */
import { CisternError, printable, show, warn } from "../support/mod.ts";
import { frameColumns, frameTable } from "./frame.ts";
import { asOneSeries } from "./panel/shape.ts";
import type { FrameLike } from "./series.ts";
import { interpret } from "./table/interpret.ts";
import { namedColumns, type RawTable, rowPlace } from "./table/raw.ts";
import { parseKey } from "./table/words.ts";
import type { TimeIndex } from "./time/calendar.ts";
import { plainName } from "./time/date_columns.ts";
import { findTime, isTimeName } from "./time/find.ts";
import { rises } from "./time/spacing.ts";

interface Parts {
  data: Float64Array;
  columns: readonly string[];
  time?: TimeIndex;
}

/** One call converts its data several times, and should warn once. */
const warned = new WeakSet<FrameLike>();

/** The cells of a frame, if all are numbers. */
function numbersOf(frame: FrameLike): Float64Array | undefined {
  const width = frame.columns.length;
  let data: Float64Array | undefined;
  for (const [column, name] of frame.columns.entries()) {
    let values;
    try {
      values = frame.getColumn(name).toArray();
    } catch {
      // Polars has types, such as Decimal, that it gives only after a cast.
      return undefined;
    }
    data ??= new Float64Array(values.length * width);
    for (let row = 0; row < values.length; row++) {
      if (typeof values[row] !== "number" && typeof values[row] !== "bigint") return undefined;
      data[row * width + column] = Number(values[row]);
    }
  }
  return data;
}

/** Says which columns that stay in the data tell the time, as a file's reader would find. */
function timeRemarks(table: RawTable): { remarks: string[]; time?: TimeIndex } {
  const { source, companions } = findTime(table, {});
  const years = source?.values.every((value) => value >= 1500 && value <= 2200);
  const name = source && plainName(source.columns[0]);
  if (!source || !(source.dated || years || isTimeName(name!) || name === "t")) {
    return { remarks: [] };
  }
  const names = [...new Set([...source.columns, ...companions])].map(({ name }) => name);
  return {
    remarks: [
      `${names.map(show).join(", ")} ${
        names.length > 1 ? "tell" : "tells"
      } the time, but will be ` +
      "taken as data, and forecast. To keep time apart, pass (await readTable(frame)).series.",
    ],
    time: !source.dated && rises(source.values) ? source : undefined,
  };
}

function convert(frame: FrameLike, asked: string[]): Parts & { remarks: string[] } {
  const data = numbersOf(frame);
  if (data) {
    const columns = namedColumns(frame.columns);
    const rows = data.length / columns.length;
    const table = { columns, rows, data, place: rowPlace, blanks: [], warnings: [] };
    return { data, columns: frame.columns, ...rows > 0 ? timeRemarks(table) : { remarks: [] } };
  }
  const table = frameTable(frameColumns(frame, {}), {});
  const isText = (key: string): boolean => {
    const { column, word } = parseKey(table.columns, key);
    return word !== undefined || column.kind === "text";
  };
  const options = { exogenous: asked.filter(isText) };
  const { rows, used, time, omissions } = asOneSeries(
    table,
    options,
    () => interpret(table, options, false),
  );
  return {
    data: rows.data,
    columns: used.map(({ name, position }) =>
      frame.columns[position] + name.slice(table.columns[position].name.length)
    ),
    time,
    remarks: [...table.warnings, ...omissions],
  };
}

/**
 * A frame of numbers is taken whole and as it comes. Any other is read as a file would be, with
 * those columns of text that are `asked` for.
 */
export function frameParts(frame: FrameLike, name: string, asked: string[] = []): Parts {
  if (frame.columns.length === 0) {
    throw new CisternError(`${name} must have at least 1 column, got 0`);
  }
  const where = (text: string): string =>
    printable(/ \(--/.test(text) ? `${text} Such options go to readSeries(frame, options).` : text);
  try {
    const { remarks, ...parts } = convert(frame, asked);
    if (!warned.has(frame)) remarks.forEach((text) => warn(`${name}: ${where(text)}`));
    warned.add(frame);
    return parts;
  } catch (error) {
    if (!(error instanceof CisternError)) throw error;
    throw new CisternError(`Cannot read the frame given as ${name}: ${where(error.message)}`);
  }
}
