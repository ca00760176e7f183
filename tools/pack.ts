/** Builds the npm package: `deno task pack [FILE.tgz]`. */
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import manifest from "../package.json" with { type: "json" };
import { callerPath } from "../src/cli/command.ts";
import { runProgram } from "./external.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Runs `deno pack`, then adds the command and pins the dependencies, which it does not do. */
export async function pack(output: string): Promise<void> {
  const cwd = await Deno.makeTempDir({ prefix: "cistern-pack-" });
  try {
    // Source maps would hold the paths of this machine.
    const flags = ["--allow-dirty", "--no-source-maps", "--output", join(cwd, "plain.tgz")];
    await runProgram(Deno.execPath(), ["pack", ...flags], { cwd: ROOT });
    await runProgram("tar", ["-xzf", "plain.tgz"], { cwd });
    const inside = (name: string): string => join(cwd, "package", name);
    const packed = JSON.parse(await Deno.readTextFile(inside("package.json")));
    for (const [name, range] of Object.entries<string>(packed.dependencies)) {
      packed.dependencies[name] = range.replace(/^\^/, "");
    }
    // `deno pack` points a text import of a .ts file at a .js file, which it does not write.
    const assemble = inside("src/export/programs/assemble.js");
    const code = await Deno.readTextFile(assemble);
    await Deno.writeTextFile(assemble, code.replace(/\.js(?=" with \{\s*type: "text")/g, ".ts"));
    // It also keeps the comments that name the source of an import's types, and ignores them.
    for (const entry of ["mod.js", "mod.d.ts"].map(inside)) {
      await Deno.writeTextFile(
        entry,
        (await Deno.readTextFile(entry)).replace(/.*@ts-types.*\n/, ""),
      );
    }
    await Deno.writeTextFile(inside("src/deps/zod.d.ts"), 'export { z } from "zod";\n');
    const { description, bin, files } = manifest;
    const text = JSON.stringify({ ...packed, description, bin }, null, 2);
    await Deno.writeTextFile(inside("package.json"), text);
    // The packed JavaScript needs a node_modules above the user's folder. The command and its
    // notebooks work in any folder, so they run the source, whose imports name their versions.
    for (const name of files.filter((name) => name !== "bin")) {
      cpSync(join(ROOT, name), inside(join("source", name)), { recursive: true });
    }
    await Deno.mkdir(dirname(output), { recursive: true });
    await runProgram("tar", ["-czf", output, "package"], { cwd });
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
}

if (import.meta.main) {
  const output = callerPath(Deno.args[0] ?? `out/cistern-${manifest.version}.tgz`);
  await pack(output);
  console.log(`Wrote ${output}`);
}
