import { CisternError } from "../../support/mod.ts";
import type { AnyOptions } from "../options/kinds.ts";
import type { ModelParts } from "./parts.ts";

/** The kind of user's function that the options hold, if any. */
export function heldFunction(options: AnyOptions): "driver" | "feature" | "knowledge" | null {
  const { driver, features, reservoirs = [], knowledge, models = [] } = options;
  const maps = [features, ...reservoirs.map((own) => own.features)].flat();
  if (driver) return "driver";
  if (maps.some((map) => typeof map === "function")) return "feature";
  const held = models.map((model) => heldFunction(model.options ?? {}));
  return held.find((kind) => kind && kind !== "knowledge") ??
    (knowledge || held.includes("knowledge") ? "knowledge" : null);
}

/** Refuses a model that holds a user's function, which neither a file nor C can carry. */
export function assertPortable(parts: ModelParts, action: "save" | "export"): void {
  const held = heldFunction(parts.options);
  // A hybrid model is saved without its knowledge, which `load` is given again.
  if (!held || held === "knowledge" && action === "save") return;
  const why = action === "save"
    ? "a snapshot stores no code, so that loading one runs none"
    : "it cannot be translated into the exported program";
  const remedy = {
    driver: "Use the built-in activations instead.",
    feature: "Use the built-in features instead.",
    knowledge: "Train a model without knowledge to export.",
  }[held];
  throw new CisternError(
    `Cannot ${action} this model: it holds your own ${held} function, and ${why}. ${remedy}`,
  );
}
