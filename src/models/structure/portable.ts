import { CisternError } from "../../support/mod.ts";
import type { AnyOptions } from "../options/kinds.ts";
import type { ModelParts } from "./parts.ts";

/** The kind of user's function that the options hold, if any. */
export function heldFunction(
  { driver, features, reservoirs = [] }: AnyOptions,
): "driver" | "feature" | null {
  const maps = [features, ...reservoirs.map((own) => own.features)].flat();
  return driver ? "driver" : maps.some((map) => typeof map === "function") ? "feature" : null;
}

/** Refuses a model that holds a user's function, which neither a file nor C can carry. */
export function assertPortable(parts: ModelParts, action: "save" | "export"): void {
  const held = heldFunction(parts.options);
  if (!held) return;
  const why = action === "save"
    ? "a snapshot stores no code, so that loading one runs none"
    : "it cannot be translated into the exported program";
  throw new CisternError(
    `Cannot ${action} this model: it holds your own ${held} function, and ${why}. ` +
      `Use the built-in ${held === "driver" ? "activations" : "features"} instead.`,
  );
}
