import { mase, setWarningHandler } from "../../../../mod.ts";
import { mean } from "../../../../src/numerics/mod.ts";
import { randomStream } from "../../../../src/support/mod.ts";

/** `count` series from `make`, split into their past and their last `steps` rows. */
export function madeUp(count, steps, make, seed = 1) {
  const random = randomStream(seed, "panel");
  const all = Array.from({ length: count }, (_, at) => [`s${at}`, make(random)]);
  const part = (...range) => Object.fromEntries(all.map(([id, x]) => [id, x.slice(...range)]));
  return { past: part(0, -steps), truth: part(-steps) };
}

/** Quarterly series of any size and length, which grow and have a season that multiplies. */
export function growing(random) {
  const indices = [0, 0, 0, 0].map(() => 0.4 * random.normal());
  let level = 10 * random.next();
  return Array.from(
    { length: 30 + random.below(30) },
    (_, row) =>
      Math.exp(
        (level += 0.04 + 0.03 * random.normal()) + indices[row % 4] + 0.04 * random.normal(),
      ),
  );
}

export const meanOver = ({ past }, measure) => mean(Object.keys(past).map(measure));

export const meanMase = (panel, forecastOf) =>
  meanOver(panel, (id) => mase(forecastOf(id), panel.truth[id], { history: panel.past[id] }));

/** What `work` gives, and the warnings on the way. */
export async function withWarnings(work) {
  const warnings = [];
  const previous = setWarningHandler((text) => warnings.push(text));
  try {
    return [await work(), warnings];
  } finally {
    setWarningHandler(previous);
  }
}

/** `count` values, by their position. */
export const rows = (count, valueAt) => Array.from({ length: count }, (_, row) => valueAt(row));

/** A panel with `make` applied to each series. */
export const mapped = (panel, make) =>
  Object.fromEntries(Object.entries(panel).map(([id, x]) => [id, make(x, id)]));
