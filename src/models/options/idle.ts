/** Finds options that cannot have any effect, so that none is ignored in silence. */
import { DEFAULTS } from "./defaults.ts";
import { distinctSettings, type OwnSettings, type Settings } from "./settings.ts";
import type { AnyOptions } from "./types.ts";

type Name = keyof Settings;

/** When it applies, why, and the options that are then idle. */
const RULES: [(own: OwnSettings) => unknown, string, Name[]][] = [
  [(own) => own.activation === "tanh_simple", "tanh_simple has no bias", ["biasScale", "bias"]],
  [(own) => own.activation !== "mixed", 'activation is not "mixed"', ["mixRatio"]],
  [
    (own) => own.weights.network,
    "weights.network is used as given",
    ["spectralRadius", "topology", "degree", "density", "rewiring", "networkAttempts"],
  ],
  [(own) => own.weights.input, "weights.input is used as given", ["inputScale", "inputLayout"]],
  [(own) => own.weights.bias, "weights.bias is used as given", ["biasScale", "bias"]],
  [(own) => own.driver, "driver replaces the update", ["leakRate", "timeConstant", "precision"]],
  [(own) => own.solver === "rk4", "solver rk4 takes fixed steps", ["rtol", "atol"]],
  [(own) => own.solver === "tsit5", "solver tsit5 chooses its own steps", ["substeps"]],
  [(own) => own.locality === 0, "locality is 0", ["periodic"]],
];

const USUAL: Partial<Settings> = { ...DEFAULTS, timeConstant: "auto", periodic: true };

/** `model.options` always holds these, among defaults that nobody asked for. */
const RECORDED: Name[] = ["seed", "standardize", "noise", "precision", "mixRatio"];

/** A sentence for each option that was asked for in `given`, yet acts on no reservoir. */
export function idleOptions(settings: Settings, given: AnyOptions): string[] {
  const all = distinctSettings(settings);
  const recorded = RECORDED.every((name) => name in given);
  const isAsked = (own: OwnSettings, name: Name): boolean =>
    own[name] !== undefined &&
    (own[name] !== USUAL[name] || !recorded && given[name] !== undefined);
  return RULES.flatMap(([applies, why, names]) => {
    const idle = names.filter((name) => {
      const asking = all.filter((own) => isAsked(own, name));
      return asking.length > 0 && asking.every(applies);
    });
    return idle.length ? [`${idle.join(", ")} will have no effect, because ${why}`] : [];
  });
}
