/** Builds the npm package: `deno task pack [FILE.tgz]`. */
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
    const write = (name: string, value: object): Promise<void> =>
      Deno.writeTextFile(inside(name), JSON.stringify(value, null, 2));
    const packed = JSON.parse(await Deno.readTextFile(inside("package.json")));
    const imports: Record<string, string> = {};
    for (const [name, range] of Object.entries<string>(packed.dependencies)) {
      const version = range.replace(/^\^/, "");
      packed.dependencies[name] = version;
      imports[name] = `npm:${name}@${version}`;
      imports[`${name}/`] = `npm:/${name}@${version}/`;
    }
    const { description, bin } = manifest;
    await write("package.json", { ...packed, description, bin });
    await write("imports.json", { imports });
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
