import { CisternError } from "../support/errors.ts";
import type { AnyOptions } from "./option_types.ts";
import type { ModelParts } from "./parts.ts";

/** Refuses a model that holds a user's function, which neither a file nor C can carry. */
export function assertPortable(parts: ModelParts, action: "save" | "export"): void {
  const { driver, features, reservoirs = [] } = parts.options as AnyOptions;
  const maps = [features, ...reservoirs.map((own) => own.features)].flat();
  const held = driver ? "driver" : maps.some((map) => typeof map === "function") && "feature";
  if (!held) return;
  const why = action === "save"
    ? "a snapshot stores no code, so that loading one runs none"
    : "it cannot be translated into the exported program";
  throw new CisternError(
    `Cannot ${action} this model: it holds your own ${held} function, and ${why}. ` +
      `Use the built-in ${driver ? "activations" : "features"} instead.`,
  );
}
