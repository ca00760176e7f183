import "npm:fastest-levenshtein@1.0.16" with { type: "text" };
import { onUse, requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:fastest-levenshtein@1.0.16");

export const { distance } = onUse<typeof import("npm:fastest-levenshtein@1.0.16")>(() =>
  requireModule(url)
);
