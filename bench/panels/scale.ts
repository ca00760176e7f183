/** Forecasts so many made-up monthly series, in a process of its own, so that the peak is theirs. */
import { resourceUsage } from "node:process";
import { forecastMany } from "../../mod.ts";
import { randomStream } from "../../src/support/mod.ts";

const random = randomStream(1, "panel");
const panel = Object.fromEntries(Array.from({ length: Number(Deno.args[0]) }, (_, id) => {
  const [swing, phase, noise] = [0.3 * random.next(), 7 * random.next(), 0.1 * random.next()];
  let level = 8 * random.next();
  const values = new Float64Array(100).map((_, row) => {
    level += 0.002 + 0.02 * random.normal();
    return Math.exp(level + swing * Math.sin(phase + row * Math.PI / 6) + noise * random.normal());
  });
  return [`series ${id}`, values];
}));

const began = performance.now();
await forecastMany(panel, { steps: 12, seasons: [12], seed: 1, onProgress: () => {} });
const seconds = (performance.now() - began) / 1000;
console.log(JSON.stringify({ seconds, megabytes: resourceUsage().maxRSS * 1024 / 1e6 }));
