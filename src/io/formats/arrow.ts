/** Parquet and Arrow, through Polars. */
import { Buffer } from "node:buffer";
import {
  checkShape,
  countedDate,
  frameTable,
  isZone,
  modulo,
  NOT_A_TIME,
  type RawTable,
  type TableOptions,
  type TypedColumn,
} from "../../series/mod.ts";
import { CisternError, isGranted, loadPolars, messageOf, show } from "../../support/mod.ts";
import { startsWith } from "../text/lines.ts";
import { bufferView, damaged } from "./binary.ts";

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

/** The rows and columns that Parquet's footer declares. It is a struct in Thrift's compact coding. */
function parquetShape(file: Buffer): [number, number] {
  let [at] = schemaRange(file, "Parquet");
  const varint = (): number => {
    const byte = file.readUInt8(at++);
    return byte < 128 ? byte : byte - 128 + 128 * varint();
  };
  // The schema has only booleans (1, 2), integers (3 to 6), text (8), lists (9) and structs (12).
  const value = (type: number): unknown => {
    if (type < 3) return type === 1;
    if (type === 3) return file.readUInt8(at++);
    if (type < 7) return varint() / 2;
    if (type === 8) return at = varint() + at;
    if (type === 12) return struct(Infinity);
    const head = file.readUInt8(at++);
    const length = head >> 4 === 15 ? varint() : head >> 4;
    for (let left = length; left > 0; left--) value(Math.max(3, head & 15));
    return length;
  };
  const struct = (last: number): unknown[] => {
    const fields = [];
    for (let id = 0, head; id < last && (head = file.readUInt8(at++));) {
      id = head >> 4 ? id + (head >> 4) : varint() >> 1;
      fields[id] = value(head & 15);
    }
    return fields;
  };
  const [, , elements = 0, rows = 0] = struct(3) as number[];
  return [rows, elements - 1];
}

/** The rows and columns that Arrow's batches declare. Each message is a table of FlatBuffers. */
function arrowShape(file: Buffer, format: Format): [number, number] {
  const RECORD_BATCH = 3;
  const follow = (at: number): number => at + file.readUInt32LE(at);
  const field = (table: number, id: number): number | undefined => {
    const offsets = table - file.readInt32LE(table);
    const offset = 4 + 2 * id < file.readUInt16LE(offsets) &&
      file.readUInt16LE(offsets + 4 + 2 * id);
    return offset ? table + offset : undefined;
  };
  const long = (at?: number): number => at ? Number(file.readBigUInt64LE(at)) : 0;
  let [rows, columns] = [0, 0];
  let at = format === "Arrow" ? 8 : 0;
  while (at + 8 < file.length && file.readInt32LE(at) === -1 && file.readUInt32LE(at + 4) > 0) {
    const message = follow(at + 8);
    if (file[field(message, 1)!] === RECORD_BATCH) {
      const batch = follow(field(message, 2)!);
      rows += long(field(batch, 0));
      columns = file.readUInt32LE(follow(field(batch, 1)!));
    }
    at += 8 + file.readUInt32LE(at + 4) + long(field(message, 3));
  }
  return [rows, columns];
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
  const plain = types.replaceAll(EXTENSION, EXTENSION.toLowerCase())
    .replace(FIXED_OFFSET, "+00:00");
  if (plain === types) return { file, schema };
  const copy = Buffer.from(file);
  const base64 = (): string => Buffer.from(plain, "latin1").toString("base64");
  copy.write(encoded ? schema.replace(encoded, base64) : plain, from, "latin1");
  const offset = types.match(FIXED_OFFSET)?.find((each) => each !== "+00:00");
  return { file: copy, schema, offset };
}

/** NumPy's unit for each of pandas' plain periods, by their names now and before its version 2.2. */
// deno-fmt-ignore
const PERIOD_UNITS: Record<string, string> = {
  M: "M", D: "D", h: "h", H: "h", min: "m", T: "m", s: "s", S: "s", ms: "ms", L: "ms", us: "us", U: "us",
};

/** The start of the period that pandas stores as a count from 1970, by the name of its frequency. */
function periodText(count: number, frequency: string): string | null {
  if (count === NOT_A_TIME) return null;
  const [, unit = "", anchor = ""] = /^\d*([a-z]+)(?:-(\w+))?$/i.exec(frequency) ?? [];
  const day = (days: number): string | null => countedDate(BigInt(days), "D");
  // A fiscal year is called after the year in which it ends, with the month of its anchor.
  const early = 11 - "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC".indexOf(anchor || "DEC") / 3;
  const start = (months: number): string =>
    new Date(Date.UTC(1970, months - early)).toJSON()?.slice(0, 10);
  if (/^[AY]/.test(unit)) return start(12 * count);
  if (unit[0] === "Q" && early) return start(3 * count);
  if (unit[0] === "Q") return `${1970 + Math.floor(count / 4)}Q${modulo(count, 4) + 1}`;
  if (unit === "B") return day(count + 2 * Math.floor((count + 3) / 5));
  // The week numbered 1 is the first that ends on its anchor day after 3 January 1970.
  const ending = Math.max(0, "SUNMONTUEWEDTHUFRISAT".indexOf(anchor)) / 3;
  if (unit === "W") return day(7 * count + ending - 10);
  if (PERIOD_UNITS[unit]) return countedDate(BigInt(count), PERIOD_UNITS[unit]);
  throw new CisternError(
    `it has pandas' periods of ${show(frequency)}, which are not read. Save them to_timestamp().`,
  );
}

const JSON_STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const PANDAS_TYPES = new RegExp(`"field_name": ?(${JSON_STRING}).*?"numpy_type": ?"([^"]*)"`, "g");
const PANDAS_INDEX = new RegExp(`"index_columns": ?(\\[(?:${JSON_STRING},? ?)+\\])`);

/** Adds what Polars does not tell of a column: its zone, and whether it is pandas' index or periods. */
function withNotes(schema: string, offset?: string): (column: TypedColumn) => TypedColumn {
  const index: string[] = JSON.parse(PANDAS_INDEX.exec(schema)?.[1] ?? "[]");
  const types = new Map(
    Array.from(schema.matchAll(PANDAS_TYPES), ([, name, type]) => [JSON.parse(name), type]),
  );
  return (column) => {
    const { name, at, zone } = column;
    const frequency = /^period\[(.*)\]$/.exec(types.get(name) ?? "")?.[1];
    const period = (row: number) =>
      at(row) === null ? null : periodText(Number(at(row)), frequency!);
    if (frequency) return { ...column, at: period };
    const shifted = !zone && isZone(offset) && / .*\+00:00$/.test(`${at(0)}`);
    return { ...column, index: index.includes(name), zone: shifted ? offset : zone };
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
    const given = bufferView(bytes);
    checkShape(...format === "Parquet" ? parquetShape(given) : arrowShape(given, format));
    const { file, schema, offset } = withPlainTypes(given, format);
    return frameTable(pl[READERS[format]](file), options, withNotes(schema, offset));
  } catch (error) {
    if (error instanceof CisternError || error instanceof RangeError) throw damaged(format, error);
    throw new CisternError(`Polars cannot read it as ${format}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
