/** The state, and its file, which the C program and Cistern can also read. */
import { stop, writeAll } from "./csv.ts";
import {
  ALWAYS_SAVED,
  calls,
  FINGERPRINT,
  LAST_ROW,
  model,
  ORIGIN,
  SAVED_IF_LEARNT,
} from "./generated.ts";

/** The fields of a state or a learner, by name. */
export type Parts = Record<string, number | Float32Array | Float64Array>;

export const state = calls.create();
/** For each input: its last value, that value's distance, and the wild readings since. */
export const last = LAST_ROW.slice();
export const usual = new Float64Array(model.INPUT_DIM);
export const strikes = new Float64Array(model.INPUT_DIM);
/** Where and how often it is saved. `rows` counts the lines of data seen over all runs. */
export const saved = { path: "", every: 100, rows: 0, hasLearnt: false };

const CRC_TABLE = new Uint32Array(256).map((_, byte) => {
  for (let bit = 0; bit < 8; bit++) byte = byte >>> 1 ^ (byte & 1 ? 0xedb88320 : 0);
  return byte;
});
const MAGIC = "cistern-state ";
let [savedRows, savedAt] = [0, 0];

function checksum(bytes: Uint8Array): number {
  let crc = ~0;
  for (let at = 0; at < bytes.length; at++) crc = CRC_TABLE[(crc ^ bytes[at]) & 255] ^ crc >>> 8;
  return ~crc >>> 0;
}

function fileFault(error: unknown): string {
  if (!(error instanceof Deno.errors.NotCapable)) return (error as Error).message;
  return "it needs --allow-read and --allow-write for that folder, which a compiled program gets " +
    "from the export's --state-dir";
}

/** Replaces each saved value by what the visitor makes of it. */
function transferState(visit: (value: number) => number): void {
  for (const part of [last, usual, strikes]) part.forEach((value, at) => part[at] = visit(value));
  for (const name of saved.hasLearnt ? [...ALWAYS_SAVED, ...SAVED_IF_LEARNT] : ALWAYS_SAVED) {
    const part = (state as Parts)[name];
    if (typeof part === "number") Object.assign(state, { [name]: visit(part) });
    else for (let at = 0; at < part.length; at++) part[at] = visit(part[at]);
  }
}

/** The text, the values and the checksum. */
function fileSize(textBytes: number): number {
  let size = textBytes + 4;
  transferState((value) => (size += 8, value));
  return size;
}

/** Writes beside the file and then renames, so that it is always whole. */
function save(isVital: boolean): void {
  if (!saved.path) return;
  const ending = saved.hasLearnt ? `1\n${ORIGIN.join("")}` : "0";
  const head = `${MAGIC}1 model ${FINGERPRINT[0]} rows ${saved.rows} learnt ${ending}\n`;
  const bytes = new Uint8Array(fileSize(head.length));
  const view = new DataView(bytes.buffer);
  let at = new TextEncoder().encodeInto(head, bytes).written;
  transferState((value) => (view.setFloat64(at, value, true), at += 8, value));
  view.setUint32(at, checksum(bytes.subarray(0, at)), true);
  [savedRows, savedAt] = [saved.rows, Date.now()];
  try {
    const file = Deno.openSync(`${saved.path}.saving`, {
      write: true,
      create: true,
      truncate: true,
    });
    try {
      writeAll(file, bytes);
      file.syncSync();
    } finally {
      file.close();
    }
    Deno.renameSync(`${saved.path}.saving`, saved.path);
  } catch (error) {
    const message = `cannot save the state in ${saved.path}: ${fileFault(error)}`;
    if (isVital) stop(message, 1);
    console.error("%s", `warning: ${message}`);
  }
}

export function saveIfDue(): void {
  if (saved.rows - savedRows >= saved.every || Math.abs(Date.now() - savedAt) >= 10_000) {
    save(false);
  }
}

/** False if there is no file yet. */
export function loadState(): boolean {
  let bytes: Uint8Array;
  try {
    bytes = Deno.readFileSync(saved.path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    stop(`cannot read the state in ${saved.path}: ${fileFault(error)}`, 2);
  }
  const remedy = "It is left as it is: name another file, or remove it to start afresh";
  const refuse = (fault: string): never => stop(`${saved.path} ${fault}. ${remedy}`, 2);
  const start = new TextDecoder().decode(bytes.subarray(0, 100));
  if (!MAGIC.startsWith(start.slice(0, MAGIC.length))) refuse("is not a state file");
  const [, owner, seen, learnt] = /^\S+ 1 model (\w{16}) rows (\d+) learnt ([01])\n/.exec(start) ??
    refuse("is torn or damaged");
  if (owner !== FINGERPRINT[0]) refuse("holds the state of another model, or of another export");
  [saved.rows, saved.hasLearnt] = [Number(seen), learnt === "1"];
  // The snapshot's line is passed over: the release that wrote it may not be this one.
  let at = bytes.indexOf(10) + 1;
  if (saved.hasLearnt) at = bytes.indexOf(10, at) + 1;
  const size = fileSize(at);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const isWhole = bytes.length === size &&
    view.getUint32(size - 4, true) === checksum(bytes.subarray(0, -4));
  if (!isWhole) refuse("is torn or damaged");
  transferState(() => view.getFloat64((at += 8) - 8, true));
  return true;
}

/** Runs the work, and saves at its end. A signal is only handled between two rows. */
export async function keepingState(work: () => Promise<void>): Promise<void> {
  const signals: Deno.Signal[] = !saved.path
    ? []
    : Deno.build.os === "windows"
    ? ["SIGINT"]
    : ["SIGINT", "SIGTERM"];
  const leave = (): void => (save(true), Deno.exit(0));
  for (const signal of signals) Deno.addSignalListener(signal, leave);
  save(true);
  await work();
  save(true);
  for (const signal of signals) Deno.removeSignalListener(signal, leave);
}
