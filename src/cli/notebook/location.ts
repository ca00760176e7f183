/** Where a notebook finds Cistern. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

const PACKAGE = "@cistern/cistern";

function hasPackage(folder: string): boolean {
  return existsSync(join(folder, "node_modules", PACKAGE, "mod.js")) ||
    (dirname(folder) !== folder && hasPackage(dirname(folder)));
}

/** The variables of a kernel in `folder`. `CISTERN` is what its notebooks import. */
export function kernelEnvironment(folder: string): Record<string, string> {
  // Below a package.json, Deno would look for the dependencies in that project's node_modules.
  return hasPackage(folder)
    ? { CISTERN: PACKAGE }
    : { CISTERN: new URL("../../../mod.ts", import.meta.url).href, DENO_NO_PACKAGE_JSON: "1" };
}
