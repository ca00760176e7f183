import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

/**
 * The words that start Deno. On Windows npm installs `deno.cmd`, which only a shell can run, and a
 * shell would interpret the user's arguments. So the program behind that shim is started instead.
 */
export function findDeno(platform = process.platform, path = process.env.PATH ?? "") {
  if (platform !== "win32") return ["deno"];
  for (const folder of path.split(delimiter).filter(Boolean)) {
    const inFolder = (...names) => join(folder.replaceAll('"', ""), ...names);
    if (existsSync(inFolder("deno.exe"))) return [inFolder("deno.exe")];
    if (!existsSync(inFolder("deno.cmd"))) continue;
    // A global install, then a project's node_modules/.bin.
    for (const home of [inFolder("node_modules", "deno"), inFolder("..", "deno")]) {
      if (existsSync(join(home, "deno.exe"))) return [join(home, "deno.exe")];
      // Where npm ran no install script, the package's own launcher finds the program.
      if (existsSync(join(home, "bin.cjs"))) return [process.execPath, join(home, "bin.cjs")];
    }
  }
  return ["deno"];
}
