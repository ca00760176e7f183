/** Series with a shock, and short smooth ones. A seed draws the size, shape, noise and shock. */
import { randomStream } from "../../src/support/mod.ts";
import { rows, wave } from "./made_series.ts";

/** `level` is the true level at each row, as a share of the usual one. `x` ends before `truth`. */
function seasonalSeries(random, { count, season, steps, level }) {
  const between = (least, most) => least + (most - least) * random.next();
  const [size, spread, depth] = [10 ** between(1, 4), between(0.01, 0.05), between(0.15, 0.35)];
  const phase = between(0, season);
  const shape = rows(
    season,
    (place) => 1 + depth * (season > 7 ? wave(place + phase, season) : between(-1.5, 1.5)),
  );
  const expected = rows(count + steps, (t) => size * level(t) * shape[t % season]);
  const values = expected.map((value) => value * (1 + spread * random.normal()));
  const [x, truth] = [values.slice(0, count), values.slice(count)];
  return { x, truth, expected: expected.slice(count), season, steps, size };
}

function draws(seed, name) {
  const random = randomStream(seed, name);
  const between = (least, most) => least + (most - least) * random.next();
  return { random, between, whole: (least, most) => Math.floor(between(least, most + 1)) };
}

/** Daily rows whose level rose or fell by a factor of 1.4 to 3, from 5 to 40 days ago. */
export function levelShift(seed) {
  const { random, between, whole } = draws(seed, "level shift");
  const [count, age] = [whole(120, seed % 4 ? 400 : 1200), whole(5, 40)];
  const factor = between(1.4, 3) ** (seed % 2 ? -1 : 1);
  const level = (t) => t < count - age ? 1 : factor;
  return { ...seasonalSeries(random, { count, season: 7, steps: 14, level }), age };
}

/** Monthly rows with a deep and uneven slump of 6 to 15 months, which ended 8 to 30 months ago. */
export function pastSlump(seed) {
  const { random, between, whole } = draws(seed, "past slump");
  const [count, age, length] = [whole(84, 160), whole(8, 30), whole(6, 15)];
  const [floor, growth, first] = [between(0.03, 0.4), between(0, 0.002), count - age - length];
  const slump = rows(length, (t) => floor ** (1 - (t / length) ** 2) * between(0.8, 1.2));
  const level = (t) => (1 + growth * t) * (slump[t - first] ?? 1);
  return { ...seasonalSeries(random, { count, season: 12, steps: 12, level }), age };
}

/** Daily or monthly rows that have been 0 for the last 4 to 30. */
export function fallToZero(seed) {
  const { random, whole } = draws(seed, "fall to zero");
  const [count, age, season] = [whole(90, seed % 4 ? 300 : 1200), whole(4, 30), seed % 2 ? 7 : 12];
  const level = (t) => t < count - age ? 1 : 0;
  return { ...seasonalSeries(random, { count, season, steps: 12, level }), age };
}

/** A sum of waves that repeats exactly after 300 to 1,200 rows, seen two or three times. */
export function longCycle(seed) {
  const { between, whole } = draws(seed, "long cycle");
  const period = whole(300, 1200), count = Math.round(between(2.1, 3.2) * period);
  const waves = rows(12, () => [period / whole(10, period / 5), between(0, period), between(1, 5)]);
  const cycle = rows(period, (t) =>
    Number(
      waves.reduce((sum, [length, phase, size]) => sum + size * wave(t + phase, length), 0)
        .toFixed(2),
    ));
  const values = rows(count + 40, (t) => cycle[t % period]);
  return { x: values.slice(0, count), truth: values.slice(count), steps: 40 };
}

/** 14 to 60 rows of a trend that wanders slowly, and of a little noise; for odd seeds, a season. */
export function smoothTrend(seed, later = 0) {
  const { random, between, whole } = draws(seed, "smooth trend");
  const [season, steps] = seed % 2 ? [4, 8] : [1, 6], count = whole(seed % 2 ? 24 : 14, 60);
  const [spread, bend, swing] = [between(0.2, 2), between(0, 0.15), between(2, 10)];
  let [level, slope] = [400, between(0.7, 3) * (seed % 5 ? 1 : -1)];
  const values = rows(count + steps + later, (t) => {
    level += (slope += bend * random.normal()) + 0.3 * spread * random.normal();
    return level + swing * wave(t + 0.5, season) + spread * random.normal();
  });
  return { x: values.slice(0, count), truth: values.slice(count), season, steps };
}
