/** Finds options that cannot have any effect, so that none is ignored in silence. */
import { type AnyOptions, OPTIONS } from "./kinds.ts";
import { defaultOf, distinctSettings, type Settings } from "./settings.ts";

/** A sentence for each option that was asked for in `given`, yet acts on no reservoir. */
export function idleOptions(settings: Settings, given: AnyOptions): string[] {
  const all: (Record<string, unknown> & { weights: object })[] = distinctSettings(settings);
  // `model.options` holds these among other defaults that nobody asked for.
  const recorded = ["seed", "standardize", "noise", "precision", "mixRatio"]
    .every((name) => name in given);
  const reasons = Object.entries(OPTIONS).flatMap(([name, option]) => {
    const { idle = [] } = option;
    const named = !recorded && given[name as keyof AnyOptions] !== undefined;
    const asking = all.filter((own) =>
      idle.length && own[name] !== undefined && (named || own[name] !== defaultOf(option, own))
    );
    return idle.map((rule) => asking.map((own) => rule({ ...own, weights: { ...own.weights } })))
      .filter((whys) => whys.length && whys.every(Boolean)).map(([why]) => ({ name, why }));
  });
  return [...Map.groupBy(reasons, ({ why }) => why)].map(([why, idle]) =>
    `${idle.map(({ name }) => name).join(", ")} will have no effect, because ${why}`
  );
}
