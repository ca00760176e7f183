/** Parquet and Arrow, through Polars. */
import { Buffer } from "node:buffer";
import { CisternError, isGranted, loadPolars, messageOf } from "../../support/mod.ts";
import {
  DAY,
  type FrameColumn,
  frameColumns,
  frameTable,
  HOUR,
  isZone,
  type RawTable,
  startsWith,
  type TableOptions,
  WEEK,
} from "../../series/mod.ts";

const READERS = {
  "Parquet": "readParquet",
  "Arrow": "readIPC",
  "Arrow stream": "readIPCStream",
} as const;
const ENDINGS = { "Parquet": "PAR1", "Arrow": "ARROW1", "Arrow stream": "" };

type Format = keyof typeof READERS;

/** Where the description of the columns is: after a stream's first 8 bytes, or in the footer. */
function schemaRange(file: Buffer, format: Format): [number, number] {
  if (format === "Arrow stream") return [8, 8 + file.readUInt32LE(4)];
  const end = file.length - ENDINGS[format].length - 4;
  return [Math.max(0, end - file.readUInt32LE(end)), end];
}

const EXTENSION = "ARROW:extension:name";
const PARQUET_SCHEMA = /ARROW:schema[^]{1,8}?(\/{5}[A-Za-z\d+/=]+)/;
// deno-lint-ignore no-control-regex -- a string in Arrow's schema follows its length
const FIXED_OFFSET = /(?<=\x06\0\0\0)[-+]\d\d:\d\d(?=\0)/g;

/**
 * Polars refuses a whole file for one extension type, such as a UUID or a pandas Period, or for one
 * zone such as +05:30. With those marks struck out of a copy, it reads what the columns are stored
 * as. `offset` is the zone that was struck out.
 */
function withPlainTypes(
  file: Buffer,
  format: Format,
): { file: Buffer; schema: string; offset?: string } {
  const [from, to] = schemaRange(file, format);
  const schema = file.toString("latin1", from, to);
  const encoded = format === "Parquet" ? PARQUET_SCHEMA.exec(schema)?.[1] ?? "" : undefined;
  const types = encoded === undefined ? schema : Buffer.from(encoded, "base64").toString("latin1");
  const plain = types.replaceAll(EXTENSION, EXTENSION.toLowerCase()).replace(
    FIXED_OFFSET,
    "+00:00",
  );
  if (plain === types) return { file, schema };
  const copy = Buffer.from(file);
  const base64 = (): string => Buffer.from(plain, "latin1").toString("base64");
  copy.write(encoded ? schema.replace(encoded, base64) : plain, from, "latin1");
  const offset = types.match(FIXED_OFFSET)?.find((each) => each !== "+00:00");
  return { file: copy, schema, offset };
}

const iso = (time: number, length: number): string | null =>
  new Date(time).toJSON()?.slice(0, length);

/** The start of the period that pandas stores as a count from 1970, by the name of its frequency. */
function periodText(count: number, frequency: string): string | number | null {
  const [, unit, anchor = ""] = /^\d*([a-z]+)(?:-(\w+))?$/i.exec(frequency) ?? [];
  if (/^[AY]/.test(unit)) return iso(Date.UTC(1970 + count, 0), 10);
  if (unit?.[0] === "Q") return `${1970 + Math.floor(count / 4)}Q${(count & 3) + 1}`;
  if (unit === "M") return iso(Date.UTC(1970, count), 7);
  if (unit === "D") return iso(count * DAY, 10);
  if (unit === "B") return iso((count + 2 * Math.floor((count + 3) / 5)) * DAY, 10);
  // The week numbered 1 is the first that ends on its anchor day after 3 January 1970.
  const ending = Math.max(0, "SUNMONTUEWEDTHUFRISAT".indexOf(anchor)) / 3;
  if (unit === "W") return iso(count * WEEK + (ending - 10) * DAY, 10);
  const length = { h: HOUR, min: 60_000, t: 60_000, s: 1000 }[unit?.toLowerCase()];
  return length ? iso(count * length, 19) : count;
}

/** Gives a column of pandas' periods its dates again, from what pandas noted of it. */
function withPeriods(column: FrameColumn, schema: string): FrameColumn {
  const note = schema.indexOf(`"field_name": ${JSON.stringify(column.name)}`);
  const type = /"numpy_type": "([^"]*)"/.exec(note < 0 ? "" : schema.slice(note, note + 1000))?.[1];
  const frequency = /^period\[(.*)\]$/.exec(type ?? "")?.[1];
  if (!frequency) return column;
  return {
    ...column,
    cells: (from, count) =>
      Array.from(
        column.cells(from, count),
        (cell) => cell === null ? null : periodText(Number(cell), frequency),
      ),
  };
}

/** Reads a data frame's file. */
export async function readFrame(
  bytes: Uint8Array,
  format: Format,
  options: TableOptions,
): Promise<RawTable> {
  if (bytes.length < 12 || !startsWith(bytes.subarray(-ENDINGS[format].length), ENDINGS[format])) {
    throw new CisternError(`its ${format} data is cut short.`);
  }
  if (!isGranted({ name: "ffi" })) {
    throw new CisternError(`${format} is read by Polars, a native library: run Deno with -A.`);
  }
  const pl = await loadPolars();
  try {
    const given = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const { file, schema, offset } = withPlainTypes(given, format);
    const frame = pl[READERS[format]](file);
    const columns = frameColumns(frame, options).map((column) => ({
      ...withPeriods(column, schema),
      zone: column.zone ??
        (isZone(offset) && / .*\+00:00$/.test(`${column.cells(0, 1)[0]}`) ? offset : undefined),
    }));
    return frameTable(columns, options);
  } catch (error) {
    if (error instanceof CisternError) throw error;
    throw new CisternError(`Polars cannot read it as ${format}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
