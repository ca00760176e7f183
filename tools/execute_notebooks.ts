/** Runs notebooks and stores their outputs: `deno task build:notebooks [PART_OF_NAME…]`. */
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { setUpJupyter } from "../src/cli/notebook/environment.ts";
import { runProgram } from "./external.ts";

const ROOT = new URL("..", import.meta.url);

export const NOTEBOOK_FOLDER: string = fileURLToPath(new URL("notebooks", ROOT));

export const NOTEBOOKS: string[] = Array.from(Deno.readDirSync(NOTEBOOK_FOLDER), ({ name }) => name)
  .filter((name) => name.endsWith(".ipynb")).sort();

/** A notebook with new outputs. It runs in a fresh folder, so that no earlier sweep is resumed. */
export async function execute(name: string): Promise<string> {
  const { python, env } = await setUpJupyter();
  const folder = await Deno.makeTempDir({ prefix: "cistern-notebook-" });
  try {
    const cwd = join(folder, "notebooks");
    cpSync(join(NOTEBOOK_FOLDER, name), join(cwd, name));
    cpSync(new URL("data", ROOT), join(folder, "data"), { recursive: true });
    await Deno.writeTextFile(join(folder, "mod.ts"), `export * from "${new URL("mod.ts", ROOT)}";`);
    const script = fileURLToPath(new URL("tools/execute_notebook.py", ROOT));
    return await runProgram(python, [script, name], { cwd, env: { ...env, NO_COLOR: "1" } });
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

if (import.meta.main) {
  for (const name of NOTEBOOKS) {
    if (Deno.args.length > 0 && !Deno.args.some((part) => name.includes(part))) continue;
    const started = performance.now();
    const path = join(NOTEBOOK_FOLDER, name);
    await Deno.writeTextFile(path, await execute(name));
    // `deno fmt --check` rejects even a notebook that it has just formatted, so deno.json skips them.
    await runProgram(Deno.execPath(), ["fmt", "--no-config", "--line-width=100", path]);
    console.log(`${name}  ${Math.round((performance.now() - started) / 1000)} s`);
  }
}
