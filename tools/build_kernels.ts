/**
 * Compiles `kernels/` into files under `src/backends`. Each binary is embedded as text, so that it
 * can be read without a permission and from a URL.
 * Usage: build_kernels.ts [--check] [NAME…], where a NAME is a folder of `kernels/`; `--check`
 * compares instead of writing.
 */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compileAssemblyScript } from "./kernels/assemblyscript.ts";
import { compileNative } from "./kernels/c.ts";

const root = fileURLToPath(new URL("..", import.meta.url));

const NATIVE = "native";
const check = Deno.args.includes("--check");
const chosen = Deno.args.filter((argument) => argument !== "--check");

/** The files of src/backends that a folder becomes, each with its text. */
async function* outputs(folder: string): AsyncGenerator<[name: string, text: string]> {
  if (folder !== NATIVE) {
    const binary = await compileAssemblyScript(root, `kernels/${folder}/index.ts`);
    yield [
      `wasm/${folder}_binary.ts`,
      "// Generated from kernels/ by `deno task build:kernels`. Do not edit.\n" +
      `// deno-fmt-ignore-file\nexport const BINARY: string = "${binary.toBase64()}";\n`,
    ];
    return;
  }
  // These are large, and Deno imports text more quickly than a module.
  for (const system of ["linux", "windows"] as const) {
    const binary = await compileNative(system, join(root, "kernels", folder));
    yield [`native/x86_64_${system}.base64`, binary.toBase64()];
  }
}

for (
  const folder of chosen.length ? chosen : ["dense", "eigen", "equations", "reservoir", NATIVE]
) {
  for await (const [name, text] of outputs(folder)) {
    const target = join(root, "src/backends", name);
    if (!check) await Deno.writeTextFile(target, text);
    else if (text === await Deno.readTextFile(target)) console.log(`${name} matches its source`);
    else {
      console.error(`${name} does not match kernels/: run deno task build:kernels`);
      Deno.exitCode = 1;
    }
  }
}
