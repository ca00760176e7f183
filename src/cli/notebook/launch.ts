/**
 * What Jupyter runs, in the notebook's folder, to start Deno's kernel. That kernel takes no flags,
 * so only its environment can tell it where Cistern is and how to find Cistern's dependencies.
 */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

const PACKAGE = "@cistern/cistern";

function hasPackage(folder: string): boolean {
  return existsSync(join(folder, "node_modules", PACKAGE, "mod.js")) ||
    (dirname(folder) !== folder && hasPackage(dirname(folder)));
}

// Below a package.json, Deno would look for the dependencies in that project's node_modules.
const env: Record<string, string> = hasPackage(Deno.cwd())
  ? { CISTERN: PACKAGE }
  : { CISTERN: new URL("../../../mod.ts", import.meta.url).href, DENO_NO_PACKAGE_JSON: "1" };

// Jupyter sends Interrupt to the kernel too.
Deno.addSignalListener("SIGINT", () => {});
const args = ["jupyter", "--kernel", "--conn", ...Deno.args];
const kernel = new Deno.Command(Deno.execPath(), { args, env }).spawn();
if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", () => kernel.kill());
Deno.exit((await kernel.status).code);
