/** Fits the sizes of known effects to one series, with those that it is given as the prior. */
import { mean } from "../../numerics/mod.ts";
import { daysInSlot, knownValues } from "../../series/mod.ts";
import { type DateEffect, effectFinder, jointEffect, withoutEffect } from "./dates.ts";
import { type Slots, usualValues } from "./usual.ts";

/** The spread of an effect's size among series, as a share of the given size. */
const PRIOR_SPREAD = 0.5;
/** Four years of days. */
const MAX_SLOTS = 1_500;

/** The `effects`, each moved towards what the slots show as far as their noise allows. */
export function resizeEffects(
  slots: Slots,
  effects: DateEffect[],
  finder = effectFinder,
): DateEffect[] {
  const { clock } = slots, values = slots.values.subarray(-MAX_SLOTS);
  const first = slots.first + slots.values.length - values.length, find = finder(effects);
  const holds = Array.from(values, (_, slot) => find(...daysInSlot(clock, first + slot)));
  const adjusted = values.map((value, slot) => withoutEffect(value, jointEffect(holds[slot])));
  const { usual } = usualValues(adjusted, clock);
  const misses = knownValues(adjusted.map((value, slot) => Math.abs(value - usual[slot])));
  const noise = Math.PI / 2 * mean(misses) ** 2;
  const sums = new Map(effects.map((effect) => [effect, { xx: 0, xy: 0 }]));
  holds.forEach((held, slot) => {
    const all = jointEffect(held), miss = values[slot] - (usual[slot] + all.add) * all.factor;
    for (const effect of Number.isNaN(miss) ? [] : held) {
      const others = jointEffect(held.filter((other) => other !== effect)), own = sums.get(effect)!;
      const x = (effect.add ? 1 : usual[slot] + others.add) * others.factor;
      own.xx += x * x;
      // Dates that fall together share what is left.
      own.xy += x * miss / held.length;
    }
  });
  return effects.map((effect) => {
    const { add, factor = 1 } = effect, { xx, xy } = sums.get(effect)!;
    const change = xy / (xx + noise / (PRIOR_SPREAD * (add ?? factor - 1)) ** 2) || 0;
    return add
      ? { ...effect, add: add + change }
      : { ...effect, factor: Math.max(0, factor + change) };
  });
}
