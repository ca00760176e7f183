import "npm:acorn@8.19.2/package.json" with { type: "json" };
import { onUse, requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:acorn@8.19.2");

export type { AnyNode } from "npm:acorn@8.19.2";
export const { Parser, tokTypes } = onUse<typeof import("npm:acorn@8.19.2")>(() =>
  requireModule(url)
);
