/** The part of `main.ts` that keeps the state in a file. src/snapshot/device_state.ts has the format. */
import { MESSAGES } from "../job.ts";

export const STATE_FILE = String.raw`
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

function causeOf(error: unknown): string {
  if (!(error instanceof Deno.errors.NotCapable)) return (error as Error).message;
  return "it needs --allow-read and --allow-write for that folder, which a compiled program gets " +
    "from the export's --state-dir";
}

/** Replaces each saved value by what the visitor makes of it. */
function transferState(visit: (value: number) => number): void {
  for (const part of [last, usual, strikes]) part.forEach((value, at) => part[at] = visit(value));
  for (const name of hasLearnt ? [...ALWAYS_SAVED, ...LEARNT] : ALWAYS_SAVED) {
    const part = (state as unknown as Record<string, number | model.Row>)[name];
    if (typeof part === "number") Object.assign(state, { [name]: visit(part) });
    else for (let at = 0; at < part.length; at++) part[at] = visit(part[at]);
  }
}

/** The text before the values, and the size of the whole file. */
function outline(): [string, number] {
  const head = MAGIC + "1 model " + FINGERPRINT[0] + " rows " + rows + " learnt " +
    Number(hasLearnt) + "\n" + (hasLearnt ? ORIGIN.join("") + "\n" : "");
  let size = head.length + 4;
  transferState((value) => (size += 8, value));
  return [head, size];
}

/** Writes beside the file and then renames, so that it is always whole. */
function save(isVital: boolean): void {
  if (!statePath) return;
  const [head, size] = outline();
  const bytes = new Uint8Array(size);
  const view = new DataView(bytes.buffer);
  let at = new TextEncoder().encodeInto(head, bytes).written;
  transferState((value) => (view.setFloat64(at, value, true), at += 8, value));
  view.setUint32(at, checksum(bytes.subarray(0, at)), true);
  [savedRows, savedAt] = [rows, Date.now()];
  try {
    const file = Deno.openSync(statePath + ".saving", { write: true, create: true, truncate: true });
    try {
      writeAll(file, bytes);
      file.syncSync();
    } finally {
      file.close();
    }
    Deno.renameSync(statePath + ".saving", statePath);
  } catch (error) {
    const message = "cannot save the state in " + statePath + ": " + causeOf(error);
    if (isVital) stop(message, 1);
    console.error("%s", "warning: " + message);
  }
}

function saveIfDue(): void {
  if (rows - savedRows >= saveEvery || Math.abs(Date.now() - savedAt) >= 10_000) save(false);
}

/** False if there is no file yet. */
function loadState(): boolean {
  let bytes: Uint8Array;
  try {
    bytes = Deno.readFileSync(statePath);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    stop("cannot read the state in " + statePath + ": " + causeOf(error), 2);
  }
  const refuse = (fault: string): never =>
    stop(statePath + " " + fault + ". ${MESSAGES.stateRemedy}", 2);
  const start = new TextDecoder().decode(bytes.subarray(0, 100));
  if (!MAGIC.startsWith(start.slice(0, MAGIC.length))) refuse("${MESSAGES.foreignState}");
  const [, owner, seen, learnt] = /^\S+ 1 model (\w{16}) rows (\d+) learnt ([01])\n/.exec(start) ??
    refuse("${MESSAGES.tornState}");
  if (owner !== FINGERPRINT[0]) refuse("${MESSAGES.otherState}");
  [rows, hasLearnt] = [Number(seen), learnt === "1"];
  const [head, size] = outline();
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const isWhole = bytes.length === size &&
    view.getUint32(size - 4, true) === checksum(bytes.subarray(0, -4));
  if (!isWhole) refuse("${MESSAGES.tornState}");
  let at = head.length - 8;
  transferState(() => view.getFloat64(at += 8, true));
  return true;
}

/** Runs the work, and saves at its end. A signal is only handled between two rows. */
async function keepingState(work: () => Promise<void>): Promise<void> {
  const signals: Deno.Signal[] = !statePath ? [] : Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];
  const leave = (): void => (save(true), Deno.exit(0));
  for (const signal of signals) Deno.addSignalListener(signal, leave);
  save(true);
  await work();
  save(true);
  for (const signal of signals) Deno.removeSignalListener(signal, leave);
}
`;
