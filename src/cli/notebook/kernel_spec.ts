/** How Jupyter starts a Deno kernel that knows where Cistern is. */
import { homedir } from "node:os";
import { join } from "node:path";
import { OutputFolder, peek, readEnv } from "../../support/mod.ts";

/** Under npx, Deno is not on the user's PATH and may move, so the spec holds its place. */
export function kernelSpec(name: string): string {
  const flags = ["-A", "--no-config", "--no-lock", "--node-modules-dir=none"];
  const launcher = new URL("./launch.ts", import.meta.url).href;
  const argv = [Deno.execPath(), "run", ...flags, launcher, "{connection_file}"];
  return JSON.stringify({ argv, display_name: name, language: "typescript" });
}

/** Where Jupyter and VS Code look for a user's kernels. */
function userDataFolder(): string {
  const chosen = readEnv("JUPYTER_DATA_DIR");
  if (chosen) return chosen;
  if (Deno.build.os === "darwin") return join(homedir(), "Library", "Jupyter");
  const base = readEnv(Deno.build.os === "windows" ? "APPDATA" : "XDG_DATA_HOME");
  return join(base ?? join(homedir(), ".local", "share"), "jupyter");
}

/** Adds the kernel "cistern" to the user's own, and gives its folder. */
export async function installKernel(force?: boolean): Promise<string> {
  const folder = await OutputFolder.open(join(userDataFolder(), "kernels", "cistern"), {
    "kernel.json": async (path) => (await peek(path)).includes("/notebook/launch.ts"),
  }, { force });
  await folder.write({ "kernel.json": kernelSpec("Deno (Cistern)") });
  return folder.path;
}
