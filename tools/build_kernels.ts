/**
 * Compiles `kernels/` into modules under `src/backends`. Each binary is embedded as text, so that it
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

function compile(folder: string): Promise<Uint8Array> {
  return folder === NATIVE
    ? compileNative(join(root, "kernels", folder))
    : compileAssemblyScript(root, `kernels/${folder}/index.ts`);
}

for (
  const folder of chosen.length ? chosen : ["dense", "eigen", "equations", "reservoir", NATIVE]
) {
  const name = folder === NATIVE ? "native/x86_64_linux_binary.ts" : `wasm/${folder}_binary.ts`;
  const target = join(root, "src/backends", name);
  const source = "// Generated from kernels/ by `deno task build:kernels`. Do not edit.\n" +
    `// deno-fmt-ignore-file\nexport const BINARY: string = "${
      (await compile(folder)).toBase64()
    }";\n`;
  if (!check) await Deno.writeTextFile(target, source);
  else if (source === await Deno.readTextFile(target)) console.log(`${name} matches its source`);
  else {
    console.error(`${name} does not match kernels/: run deno task build:kernels`);
    Deno.exitCode = 1;
  }
}
