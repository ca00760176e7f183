// For what a first model imports: Deno takes as long over each of these as over thirty modules.
import { onUse } from "./on_use.ts";

export const { Buffer } = onUse<typeof import("node:buffer")>(() =>
  process.getBuiltinModule("node:buffer")
);
export const { basename, dirname, join, resolve } = onUse<typeof import("node:path")>(() =>
  process.getBuiltinModule("node:path")
);
