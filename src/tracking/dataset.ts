/** A sweep's data as bytes: what is hashed, kept in the run folder and sent through the queue. */
import { Series } from "../series/mod.ts";

/** A line of JSON with the column names, padded to 8 bytes, then the rows as little-endian f64. */
export function encodeDataset({ columns, data }: Series): Uint8Array {
  const header = new TextEncoder().encode(JSON.stringify({ columns }));
  const start = Math.ceil((header.length + 1) / 8) * 8;
  // Shared memory reaches every Worker without a copy.
  const bytes = new Uint8Array(new SharedArrayBuffer(start + data.byteLength));
  bytes.fill(0x20, 0, start).set(header);
  bytes[start - 1] = 0x0a;
  new Float64Array(bytes.buffer, start).set(data);
  return bytes;
}

/** A view of encoded data, which must start at a multiple of 8 bytes in its buffer. */
export function decodeDataset(bytes: Uint8Array): Series {
  const start = bytes.indexOf(0x0a) + 1;
  const { columns } = JSON.parse(new TextDecoder().decode(bytes.slice(0, start)));
  const values = (bytes.length - start) / 8;
  return new Series(new Float64Array(bytes.buffer, bytes.byteOffset + start, values), columns);
}

/** How records name their data: "lorenz: 900 rows of x, y, z". */
export function describeData(origin: string, { steps, columns }: Series): string {
  const names = columns.length > 8 ? `${columns.length} columns` : columns.join(", ");
  return `${origin}: ${steps} rows of ${names}`;
}

/** A copy in shared memory. */
export function share(bytes: Uint8Array): Uint8Array {
  const shared = new Uint8Array(new SharedArrayBuffer(bytes.length));
  shared.set(bytes);
  return shared;
}
