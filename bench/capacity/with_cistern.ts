/** One timing of `processingCapacity`, in a process of its own so that its peak memory is known. */
import { join } from "node:path";
import process from "node:process";
import { getBackend, processingCapacity, Series, setWarningHandler } from "../../mod.ts";

/** Reads in place: `readFile` holds a second copy for a moment, which would be the peak. */
function readValues(path: string): Float64Array {
  using file = Deno.openSync(path);
  const bytes = new Uint8Array(file.statSync().size);
  for (let at = 0; at < bytes.length;) at += file.readSync(bytes.subarray(at))!;
  return new Float64Array(bytes.buffer);
}

const { folder, ...options } = JSON.parse(Deno.args[0]);
const [input, values] = ["input", "states"].map((name) => readValues(join(folder, name)));
const states = new Series(values, values.length / input.length);
// The shortest range of delays is meant to be too short.
setWarningHandler(() => {});

const [started, before] = [performance.now(), process.cpuUsage()];
const { capacity, targets } = await processingCapacity({ input, states }, options);
const [seconds, { user, system }] = [
  (performance.now() - started) / 1000,
  process.cpuUsage(before),
];
console.log(JSON.stringify({
  capacity,
  targets,
  seconds,
  cpuSeconds: (user + system) / 1e6,
  megabytes: process.resourceUsage().maxRSS / 1000,
  kernel: getBackend().native ?? "WebAssembly",
}));
