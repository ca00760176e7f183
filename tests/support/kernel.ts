/** Runs cells on a real Jupyter kernel. */
import { fileURLToPath } from "node:url";
import { setUpJupyter } from "../../src/cli/notebook/environment.ts";
import { CACHE, runProgram } from "../../tools/external.ts";

/**
 * `{ text, displays, error, secondsToStop }` for each cell; kernel.py says when one is interrupted.
 * The kernel "stock" is what `deno jupyter --install` gives. Others are looked for in `cwd`/jupyter.
 */
export async function runCells(cwd, kernel, cells) {
  Deno.env.set("CISTERN_CACHE", CACHE);
  const { python } = await setUpJupyter();
  const argv = [Deno.execPath(), "jupyter", "--kernel", "--conn", "{connection_file}"];
  await Deno.mkdir(`${cwd}/jupyter/kernels/stock`, { recursive: true });
  await Deno.writeTextFile(
    `${cwd}/jupyter/kernels/stock/kernel.json`,
    JSON.stringify({ argv, display_name: "Deno", language: "typescript" }),
  );
  const script = fileURLToPath(new URL("kernel.py", import.meta.url));
  const env = { JUPYTER_DATA_DIR: `${cwd}/jupyter`, NO_COLOR: "1" };
  return JSON.parse(
    await runProgram(python, [script, kernel, JSON.stringify(cells)], { cwd, env }),
  );
}
