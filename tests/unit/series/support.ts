import assert from "node:assert/strict";
import { readTable } from "../../../src/io/mod.ts";
import { loadPolars, setWarningHandler } from "../../../src/support/mod.ts";

export const range = (count) => Array.from({ length: count }, (_, at) => at);
/** The date of a day of 2024, counted from 0. */
export const day = (at) => new Date(Date.UTC(2024, 0, 1 + at)).toISOString().slice(0, 10);
export const frameOf = async (columns) => (await loadPolars()).DataFrame(columns);
export const bytesOf = (text) => typeof text === "string" ? new TextEncoder().encode(text) : text;
export const read = (text, options = {}) => readTable(bytesOf(text), options);
export const rowsOf = async (text, options = {}) => (await read(text, options)).series.toArray();
export const refuses = (text, message, options = {}) =>
  assert.rejects(read(text, options), { name: "CisternError", message });
export const fixture = (name) =>
  Deno.readFileSync(new URL(`../../fixtures/series/${name}`, import.meta.url));

/** An .npy file with any header. */
export function npy(descr, shape, body, fortran = false) {
  const order = fortran ? "True" : "False";
  const header = `{'descr': '${descr}', 'fortran_order': ${order}, 'shape': (${shape},), }\n`;
  return Uint8Array.from([
    0x93,
    ...bytesOf("NUMPY"),
    1,
    0,
    header.length,
    0,
    ...bytesOf(header),
    ...body,
  ]);
}

/** One of the small files that each stand for a kind of layout or calendar. */
export const sample = (name) =>
  Deno.readFileSync(new URL(`../../fixtures/cases/${name}`, import.meta.url));

/** The warnings that `work` gives, beside its result. */
export async function withWarnings(work) {
  const warnings = [];
  const previous = setWarningHandler((text) => warnings.push(text));
  try {
    return { result: await work(), warnings };
  } finally {
    setWarningHandler(previous);
  }
}
