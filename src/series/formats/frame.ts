/** Parquet and Arrow, through Polars. */
import { Buffer } from "node:buffer";
import { CisternError, isGranted, loadPolars, messageOf } from "../../support/mod.ts";
import { startsWith } from "../decode.ts";
import { checkShape } from "../limits.ts";
import type { ReadOptions } from "../read_options.ts";
import { TableBuilder } from "../table/builder.ts";
import { type RawTable, rowPlace } from "../table/raw.ts";

const READERS = {
  "Parquet": "readParquet",
  "Arrow": "readIPC",
  "Arrow stream": "readIPCStream",
} as const;
const ENDINGS = { "Parquet": "PAR1", "Arrow": "ARROW1", "Arrow stream": "" };
/** Cells pass through JavaScript arrays this many at a time. */
const BATCH_CELLS = 1 << 18;

/** Reads a data frame. Dates pass as text, which keeps their zone and precision. */
export async function readFrame(
  bytes: Uint8Array,
  format: keyof typeof READERS,
  options: ReadOptions,
): Promise<RawTable> {
  if (!startsWith(bytes.subarray(-ENDINGS[format].length), ENDINGS[format])) {
    throw new CisternError(`its ${format} data is cut short.`);
  }
  if (!isGranted({ name: "ffi" })) {
    throw new CisternError(`${format} is read by Polars, a native library: run Deno with -A.`);
  }
  const pl = await loadPolars();
  try {
    const frame = pl[READERS[format]](Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
    checkShape(frame.height, frame.width);
    const columns = frame.getColumns().map((column) => {
      const type = column.dtype.variant;
      if (/^(?:U?Int|Float|Decimal|Bool|Duration)/.test(type)) return column.cast(pl.Float64);
      return /^(?:Date|Time|Categorical|Enum)/.test(type) ? column.cast(pl.String) : column;
    });
    const builder = new TableBuilder(frame.columns, frame.height, options);
    const batch = Math.ceil(BATCH_CELLS / Math.max(1, frame.width));
    for (let from = 0; from < frame.height; from += batch) {
      const cells = columns.map((column) => column.slice(from, batch).toArray());
      for (let row = 0; row < cells[0].length; row++) builder.add(cells.map((each) => each[row]));
    }
    return builder.finish(rowPlace);
  } catch (error) {
    if (error instanceof CisternError) throw error;
    throw new CisternError(`Polars cannot read it as ${format}: ${messageOf(error)}`, {
      cause: error,
    });
  }
}
