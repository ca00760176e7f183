/**
 * Learns which dates have an effect, by forward selection. Each hypothesis is tested on what the
 * usual values leave, by a moderated t test, and must outweigh the number of its like.
 */
import { mean } from "../../numerics/mod.ts";
import { knownValues } from "../../series/mod.ts";
import { type DateEffect, jointEffect, MIN_OPEN_FACTOR, type RowEffect } from "./dates.ts";
import { calendarHypotheses, type Hypothesis } from "./hypotheses.ts";
import { levelReach, movingMeans, type Slots, slotsPerYear, usualValues } from "./usual.ts";

const ROUNDS = 4;
/** Some twenty years of days. */
const MAX_SLOTS = 7_500;
/** The noise around a date counts as so many of its own occurrences, in their variance. */
const PRIOR_FREEDOM = 8;
/** The evidence, as −log p, that a hypothesis needs beyond its cost. */
const MARGIN = 2;
/** The hypotheses that lie within a day of a chosen one. */
const NEIGHBOURS = 10;
/** Habits change, so an occurrence counts half as much in a size after so many years. */
const HALF_LIFE = 5;
/** The share of its size by which an effect may have drifted in that time. */
const DRIFT = 0.2;
/** An effect multiplies unless that leaves this many times the variance that adding leaves. */
const MAX_MISFIT_RATIO = 1.4;
/** Where zeros are commoner than this, a t test says nothing of them. */
const MAX_RARE_SHARE = 0.1;
/** The share of a column's roughness that its effects must explain. */
const MIN_GAIN = 0.005;

/** The effect of a hypothesis, and the evidence for it as −log p. */
interface Estimate extends RowEffect {
  evidence: number;
  /** What is left without it, in units of the noise, in each slot that bears on it. */
  errors: number[];
}

const NO_EFFECT: RowEffect = { add: 0, factor: 1 };

/** The local standard deviation that goes with some errors, were they normal. */
function localNoise(errors: Float64Array, reach: number, rounding: number): Float64Array {
  const sizes = errors.map(Math.abs), least = mean(knownValues(sizes)) / 4 + rounding;
  return movingMeans(sizes, reach).map((size) => Math.sqrt(Math.PI / 2) * Math.max(size, least));
}

/** The share of its two neighbours' sum that best gives a residual, with far ones held in. */
function neighbourWeight(residuals: Float64Array, noise: Float64Array): number {
  const held = residuals.map((value, slot) => Math.max(-2, Math.min(2, value / noise[slot] || 0)));
  let [products, squares] = [0, 0];
  for (let slot = 1; slot < held.length - 1; slot++) {
    const sum = held[slot - 1] + held[slot + 1];
    products += held[slot] * sum;
    squares += sum * sum;
  }
  return Math.max(0, Math.min(0.5, products / squares || 0));
}

/**
 * The evidence that some `errors` lie to one side of the `sorted` ones, by their ranks alone: on the
 * whole, as in Wilcoxon's test, or all of them far out. A t test alone is misled by floods and spikes.
 */
function rankEvidence(errors: number[], sorted: Float64Array): number {
  const shares = errors.map((error) => {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle] < error) low = middle + 1;
      else high = middle;
    }
    return (low + 0.5) / (sorted.length + 1);
  });
  const tail = Math.min(Math.max(...shares), 1 - Math.min(...shares));
  return errors.length * Math.max(6 * (mean(shares) - 0.5) ** 2, -Math.log(tail));
}

/** The chosen hypotheses of one column, and what they leave. */
class CalendarFit {
  readonly chosen = new Map<Hypothesis, Estimate>();
  readonly #slots: Slots;
  /** For each slot, the chosen hypotheses that fall in it, and their joint effect. */
  readonly #holds: Hypothesis[][];
  readonly #effects: RowEffect[];
  readonly #recency: Float64Array;
  readonly #canMultiply: boolean;
  #usual: Float64Array;
  /** The values less the usual ones and the effects. */
  #residuals: Float64Array;
  /** What the neighbours leave of a residual has this spread, and this mean in units of it. */
  #noise: Float64Array;
  #bias = 0;
  /** Of the slots that should be open. */
  #zeroShare = 1;
  #sortedErrors: Float64Array;
  #neighbourWeight = 0;

  constructor(slots: Slots) {
    const { values } = this.#slots = slots, halfLife = HALF_LIFE * slotsPerYear(slots);
    this.#holds = Array.from(values, () => []);
    this.#effects = Array.from(values, () => NO_EFFECT);
    this.#recency = values.map((_, slot) => 2 ** ((slot - values.length) / halfLife));
    this.#canMultiply = !values.some((value) => value < 0);
    this.#usual =
      this.#noise =
      this.#residuals =
      this.#sortedErrors =
        values;
  }

  #jointEffect(slot: number, without?: Hypothesis): RowEffect {
    const others = this.#holds[slot].filter((each) => each !== without);
    return jointEffect(others.map((each) => this.chosen.get(each)!));
  }

  #adjustedValue(slot: number): number {
    const { add, factor } = this.#effects[slot];
    return factor < MIN_OPEN_FACTOR ? this.#usual[slot] : this.#slots.values[slot] / factor - add;
  }

  /** The values without the chosen effects. */
  adjusted(): Float64Array {
    return this.#usual.map((_, slot) => this.#adjustedValue(slot));
  }

  /** The part of a slot's residual that those of its neighbours foretell. */
  #foretold(slot: number): number {
    const residuals = this.#residuals;
    return this.#neighbourWeight * ((residuals[slot - 1] || 0) + (residuals[slot + 1] || 0));
  }

  /** Finds the usual values and their noise anew, and gives the seasonal indices. */
  refresh(): Float64Array {
    const { clock, values } = this.#slots, adjusted = this.adjusted();
    const { usual, indices } = usualValues(adjusted, clock), reach = 3 * levelReach(clock);
    const rounding = 1e-9 * mean(knownValues(values).map(Math.abs));
    const residuals = this.#residuals = adjusted.map((value, slot) => value - usual[slot]);
    this.#usual = usual;
    this.#neighbourWeight = neighbourWeight(residuals, localNoise(residuals, reach, rounding));
    const errors = residuals.map((value, slot) => value - this.#foretold(slot));
    this.#noise = localNoise(errors, reach, rounding);
    const sorted = knownValues(errors.map((error, slot) => error / this.#noise[slot])).sort();
    this.#bias = mean(sorted);
    this.#sortedErrors = sorted.map((error) => error - this.#bias);
    const open = values.filter((_, slot) => this.#isOpen(slot));
    this.#zeroShare = (open.filter((value) => value === 0).length + 1) / (open.length + 1);
    return indices;
  }

  /** Weighted least squares for one hypothesis, with the others as they are. */
  #regress(hypothesis: Hypothesis, multiplies: boolean): Estimate & { variance: number } {
    const { slots } = hypothesis, { values } = this.#slots, isChosen = this.chosen.has(hypothesis);
    const errors: number[] = [];
    let xx = 0, xy = 0, yy = 0, lateXx = 0, lateXy = 0, lateSquares = 0;
    for (let at = 0, times = 1; at < slots.length; at += times) {
      const slot = slots[at], noise = this.#noise[slot], recency = this.#recency[slot];
      for (times = 1; at + times < slots.length && slots[at + times] === slot;) times++;
      const { add, factor } = isChosen ? this.#jointEffect(slot, hypothesis) : this.#effects[slot];
      const usual = this.#usual[slot] + this.#foretold(slot) + this.#bias * noise;
      const expected = (usual + add) * factor, y = (values[slot] - expected) / noise;
      if (Number.isNaN(y) || factor < MIN_OPEN_FACTOR) continue;
      const x = times * (multiplies ? expected : factor) / noise;
      errors.push(y);
      xx += x * x, xy += x * y, yy += y * y;
      lateXx += recency * x * x, lateXy += recency * x * y, lateSquares += (recency * x) ** 2;
    }
    const explained = xy * xy / xx || 0,
      misfit = yy - explained,
      freedom = PRIOR_FREEDOM + errors.length - 1;
    const variance = (PRIOR_FREEDOM + misfit) / freedom, tSquared = explained / variance;
    // The later occurrences move the size as far as a drift is likelier than their noise.
    const whole = xy / xx, drift = (DRIFT * whole) ** 2;
    const trust = drift / (drift + variance * (lateSquares / lateXx ** 2 - 1 / xx));
    const size = (whole + trust * (lateXy / lateXx - whole)) * Math.max(0, 1 - 1 / tSquared) || 0;
    return {
      add: multiplies ? 0 : size,
      factor: !multiplies ? 1 : Math.max(0, 1 + size),
      evidence: freedom / 2 * Math.log1p(tSquared / freedom),
      variance,
      errors,
    };
  }

  /** Whether a slot would hold something, but for `hypothesis`. */
  #isOpen(slot: number, hypothesis?: Hypothesis): boolean {
    return this.#usual[slot] > this.#noise[slot] && this.#slots.values[slot] >= 0 &&
      this.#jointEffect(slot, hypothesis).factor >= MIN_OPEN_FACTOR;
  }

  /** A date that has always been 0 is as sure as zeros are rare, however noisy the other slots. */
  #closure(hypothesis: Hypothesis): Estimate | undefined {
    const { values } = this.#slots;
    if (!this.#canMultiply || hypothesis.slots.some((slot) => values[slot] > 0)) return undefined;
    const errors = hypothesis.slots.filter((slot) => this.#isOpen(slot, hypothesis)).map(() =>
      -Infinity
    );
    return { add: 0, factor: 0, evidence: -errors.length * Math.log(this.#zeroShare), errors };
  }

  #estimate(hypothesis: Hypothesis): Estimate {
    const adding = this.#regress(hypothesis, false);
    const multiplying = this.#canMultiply && this.#regress(hypothesis, true);
    const fits = multiplying && multiplying.variance < MAX_MISFIT_RATIO * adding.variance;
    const best = fits ? multiplying : adding, closure = this.#closure(hypothesis);
    if (!closure) return best;
    const isSurer = best.evidence > closure.evidence && this.#zeroShare < MAX_RARE_SHARE;
    return isSurer ? { ...best, add: 0, factor: 0 } : closure;
  }

  /** By how much the evidence exceeds what is needed. Near a chosen date, less is needed. */
  #surplus(hypothesis: Hypothesis, { evidence, errors }: Estimate): number {
    if (evidence < MARGIN) return -1;
    const [{ month, day, on }] = hypothesis.dates;
    let [cost, minCount] = [hypothesis.cost, 2];
    for (const other of this.chosen.keys()) {
      const [near] = other.dates;
      if (other === hypothesis || near.month !== month || Math.abs(near.day - day) > 1) continue;
      cost = Math.min(cost, (cost + Math.log(NEIGHBOURS)) / 2);
      // One weekend is enough to show where a known date moves to.
      if (near.day === day && on && !on.startsWith("next")) minCount = 1;
    }
    if (errors.length < minCount || evidence < cost + MARGIN) return -1;
    return rankEvidence(errors, this.#sortedErrors) > cost ? evidence - cost - MARGIN : -1;
  }

  /** Chooses, resizes or drops a hypothesis. */
  consider(hypothesis: Hypothesis): void {
    const estimate = this.#estimate(hypothesis), wasChosen = this.chosen.has(hypothesis);
    const isChosen = this.#surplus(hypothesis, estimate) > 0;
    if (isChosen) this.chosen.set(hypothesis, estimate);
    else this.chosen.delete(hypothesis);
    for (const slot of isChosen === wasChosen ? [] : hypothesis.slots) {
      const holds = this.#holds[slot];
      if (isChosen) holds.push(hypothesis);
      else holds.splice(holds.indexOf(hypothesis), 1);
    }
    for (const slot of isChosen || wasChosen ? hypothesis.slots : []) {
      this.#effects[slot] = this.#jointEffect(slot);
      this.#residuals[slot] = this.#adjustedValue(slot) - this.#usual[slot];
    }
  }

  /** Those that pass as things stand, the best first. */
  promising(hypotheses: Hypothesis[]): Hypothesis[] {
    return hypotheses.filter((each) => each.slots.length > 0 && !this.chosen.has(each))
      .map((each) => ({ each, surplus: this.#surplus(each, this.#estimate(each)) }))
      .filter(({ surplus }) => surplus > 0).sort((a, b) => b.surplus - a.surplus).map(({ each }) =>
        each
      );
  }
}

/** The absolute second differences of the values less their seasonal indices, over their size. */
function roughness(values: Float64Array, indices: Float64Array): number {
  const rest = knownValues(values.map((value, slot) => value - indices[slot]));
  return rest.subarray(2).reduce(
    (sum, value, at) => sum + Math.abs(value - 2 * rest[at + 1] + rest[at]),
    0,
  ) / mean(knownValues(values).map(Math.abs));
}

/** The effects that the slots show, the surest first. */
export function learnDateEffects(all: Slots): DateEffect[] {
  const values = all.values.subarray(-MAX_SLOTS),
    first = all.first + all.values.length - values.length;
  const fit = new CalendarFit({ ...all, first, values });
  const hypotheses = calendarHypotheses(all.clock, first, values.length);
  fit.refresh();
  for (let round = 0; round < ROUNDS; round++) {
    for (const each of fit.promising(hypotheses)) fit.consider(each);
    if (fit.chosen.size === 0) return [];
    const indices = fit.refresh();
    for (const each of [...fit.chosen.keys()].reverse()) fit.consider(each);
    // The peak of a smooth year also stands out from its neighbours, but steps there make it rougher.
    if (!(roughness(fit.adjusted(), indices) < (1 - MIN_GAIN) * roughness(values, indices))) {
      return [];
    }
  }
  return [...fit.chosen].sort(([, a], [, b]) => b.evidence - a.evidence).flatMap((
    [{ dates }, { add, factor }],
  ) => dates.map((date) => ({ ...date, ...add ? { add } : { factor } })));
}
