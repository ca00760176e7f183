/** Whether groups of scores differ by more than chance: t intervals, and t-tests against the best. */
import { jStat } from "../deps/jstat.ts";
import { mean } from "../numerics/mod.ts";

/** A group's finite scores by seed. Groups that share a key are paired by it. */
export type Sample = ReadonlyMap<unknown, number>;

/** How one group does against the best. */
export interface Verdict {
  /** Two-sided and corrected. It is 1 for the best itself, and NaN where no test is possible. */
  p: number;
  /** Whether the scores fail to show that the group is worse than the best. */
  tied: boolean;
  /** The test that was made. With "exact" the differences had no spread to test against. */
  test: "paired" | "welch" | "exact" | null;
}

/** A t statistic, which is positive if the first group is greater, and its degrees of freedom. */
interface TTest {
  t: number;
  freedom: number;
  test: Verdict["test"];
}

/** Differences below this share of the scores are rounding. */
const ROUNDING = 1e-13;

/** The variance of the mean. */
function squaredError(values: number[]): number {
  const center = mean(values);
  return mean(values.map((value) => (value - center) ** 2)) / (values.length - 1);
}

/** The mean, and Student's interval around it. One value has no interval: its ends are NaN. */
export function meanInterval(
  values: number[],
  level: number,
): { mean: number; lower: number; upper: number } {
  const center = mean(values);
  const half = values.length < 2
    ? NaN
    : jStat.studentt.inv((1 + level) / 2, values.length - 1) * Math.sqrt(squaredError(values));
  return { mean: center, lower: center - half, upper: center + half };
}

/** A paired test if the groups share at least half of the smaller one's seeds, and else Welch's. */
function tTest(one: Sample, other: Sample): TTest | undefined {
  const fewest = Math.min(one.size, other.size);
  if (fewest < 2) return undefined;
  const shared = [...one.keys()].filter((seed) => other.has(seed));
  const isPaired = shared.length >= Math.max(2, fewest / 2);
  const parts = isPaired
    ? [shared.map((seed) => one.get(seed)! - other.get(seed)!)]
    : [[...one.values()], [...other.values()].map((value) => -value)];
  const sum = (term: (part: number[]) => number): number =>
    parts.reduce((total, part) => total + term(part), 0);
  const [difference, variance] = [sum(mean), sum(squaredError)];
  const rounding = ROUNDING * mean([...one.values()].map(Math.abs));
  if (Math.sqrt(variance) <= rounding) {
    const t = Math.abs(difference) <= rounding ? 0 : difference * Infinity;
    return { t, freedom: 1, test: "exact" };
  }
  // Welch–Satterthwaite, which for the one list of a paired test is its length less one.
  const freedom = 1 / sum((part) => (squaredError(part) / variance) ** 2 / (part.length - 1));
  return { t: difference / Math.sqrt(variance), freedom, test: isPaired ? "paired" : "welch" };
}

const twoSided = ({ t, freedom }: TTest): number =>
  jStat.ibeta(freedom / (freedom + t * t), freedom / 2, 0.5);

/** Nodes of the midpoint rule, for a pair's standardised difference and for its sum. */
const DIFFERENCES = Array.from({ length: 90 }, (_, at) => (at + 0.5) / 10);
const SUMS = Array.from({ length: 49 }, (_, at) => (at - 24) / 4);
const density = (x: number): number => jStat.normal.pdf(x, 0, 1);

const knownChances = new Map<number, number[]>();

/** For each of those differences, the chance that the other groups all lie below the pair's leader. */
function chancesByDifference(groups: number): number[] {
  if (!knownChances.has(groups)) {
    const chance = (d: number, s: number): number =>
      density(s) * jStat.normal.cdf((d + s) / Math.SQRT2, 0, 1) ** (groups - 2);
    const whole = mean(SUMS.map(density));
    knownChances.set(groups, DIFFERENCES.map((d) => mean(SUMS.map((s) => chance(d, s))) / whole));
  }
  return knownChances.get(groups)!;
}

/**
 * Among `groups` with one mean and variance, the chance that a group is the best of all, given that
 * it leads another by `t` or more. With D and S the pair's standardised difference and sum, it is
 * the mean of Φ((D + S)/√2)^(groups − 2), weighted by the chance that D gives such a t.
 */
function chanceOfBest({ t, freedom }: TTest, groups: number): number {
  // Thousands of settings share a few tables. Fewer groups give a greater chance, so the bound holds.
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(groups)) - 1);
  const chances = chancesByDifference(groups - groups % unit);
  let [best, total] = [0, 0];
  for (const [at, d] of DIFFERENCES.entries()) {
    const weight = density(d) * jStat.chisquare.cdf(freedom * (d / t) ** 2, freedom);
    best += weight * chances[at];
    total += weight;
  }
  return best / total;
}

/** A p-value this small needs no finer correction than that for all pairs. */
const NEGLIGIBLE = 1e-6;

/**
 * Bonferroni's bound on the chance that any of `groups` equal groups trails the best this clearly.
 * The best is chosen from the same scores, so every pair counts, by the chance that its leader is
 * the best. Counting only the `groups` − 1 tests finds a difference among ten equal groups in 12%
 * of studies, and counting every pair in full in under 3%.
 */
function corrected(test: TTest, groups: number): number {
  const p = twoSided(test);
  if (p * (groups - 1) >= 1) return 1;
  const bound = p * groups * (groups - 1) / 2;
  return groups === 2 || bound < NEGLIGIBLE
    ? bound
    : Math.min(1, bound * chanceOfBest(test, groups));
}

/**
 * Tests each sample against the first, which is the best. As in Holm's method, the clearest loser
 * is tested first, and each later one is corrected only for the groups that are left.
 */
export function testAgainstBest(
  samples: Sample[],
  { higherIsBetter, level = 0.95 }: { higherIsBetter: boolean; level?: number },
): Verdict[] {
  const verdicts = samples.map((_, at): Verdict => ({ p: at ? NaN : 1, tied: true, test: null }));
  const tests = samples.flatMap((sample, at) => {
    const test = at > 0 && tTest(samples[0], sample);
    return test ? [{ at, ...test, raw: twoSided(test) }] : [];
  }).sort((a, b) => a.raw - b.raw);
  let p = 0;
  for (const [done, test] of tests.entries()) {
    if (p < 1) p = Math.max(p, corrected(test, samples.length - done));
    // A group can lead the best on the seeds that they share, or by its mean where medians rank.
    const leads = test.t > 0 !== higherIsBetter;
    verdicts[test.at] = { p, tied: p >= 1 - level || leads, test: test.test };
  }
  return verdicts;
}
