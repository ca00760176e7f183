/** How often the tests of `compareRuns` find a difference among groups that have none. */
import { testAgainstBest } from "../src/evaluation/mod.ts";
import { mean } from "../src/numerics/mod.ts";
import { randomStream } from "../src/support/mod.ts";

interface Design {
  groups: number;
  seeds: number;
  /** Whether the groups share their seeds, each of which then has a large effect of its own. */
  paired?: boolean;
  /** The standard deviation of the last group over that of the first. */
  spread?: number;
}

/** The share of simulated `studies` in which some group is not tied with the best. */
export function falseFindings(
  { groups, seeds, paired = true, spread = 1 }: Design,
  studies: number,
): number {
  const random = randomStream(1, "studies");
  const normal = (): number =>
    Math.sqrt(-2 * Math.log(1 - random.next())) * Math.cos(2 * Math.PI * random.next());
  let found = 0;
  for (let study = 0; study < studies; study++) {
    const effects = Array.from({ length: seeds }, () => paired ? 3 * normal() : 0);
    const samples = Array.from(
      { length: groups },
      (_, group) => effects.map((effect) => effect + spread ** (group / (groups - 1)) * normal()),
    )
      .sort((a, b) => mean(b) - mean(a))
      .map((scores, group) =>
        new Map(scores.map((score, seed) => [paired ? seed : group * seeds + seed, score]))
      );
    if (testAgainstBest(samples, { higherIsBetter: true }).some(({ tied }) => !tied)) found++;
  }
  return found / studies;
}

const STUDIES = 10_000;
const DESIGNS = {
  "3 seeds": { seeds: 3 },
  "10 seeds": { seeds: 10 },
  "10 unpaired seeds": { seeds: 10, paired: false },
  "10 seeds, spreads from 1 to 10": { seeds: 10, spread: 10 },
};

export function run(): Promise<void> {
  for (const [name, design] of Object.entries(DESIGNS)) {
    const rates = [2, 3, 5, 10].map((groups) =>
      `${groups} groups ${(100 * falseFindings({ groups, ...design }, STUDIES)).toFixed(1)}%`
    );
    console.log(`${name}: ${rates.join(", ")}`);
  }
  return Promise.resolve();
}
