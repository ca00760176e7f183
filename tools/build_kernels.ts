/**
 * Compiles `kernels/` into modules under `src/linalg`. Each binary is embedded as text, so that it
 * can be read without a permission and from a URL.
 * Usage: build_kernels.ts [--check]; `--check` compares instead of writing.
 */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compileAssemblyScript } from "./kernels/assemblyscript.ts";
import { compileNative } from "./kernels/c.ts";

const root = fileURLToPath(new URL("..", import.meta.url));

const BUILDS: Record<string, () => Promise<Uint8Array>> = {
  "wasm/dense_binary.ts": () => compileAssemblyScript(root, "kernels/dense/index.ts"),
  "wasm/reservoir_binary.ts": () => compileAssemblyScript(root, "kernels/reservoir/index.ts"),
  "native/x86_64_linux_binary.ts": () => compileNative(join(root, "kernels/native")),
};

for (const [name, compile] of Object.entries(BUILDS)) {
  const target = join(root, "src/linalg", name);
  const source = "// Generated from kernels/ by `deno task build:kernels`. Do not edit.\n" +
    `// deno-fmt-ignore-file\nexport const BINARY: string = "${(await compile()).toBase64()}";\n`;
  if (!Deno.args.includes("--check")) await Deno.writeTextFile(target, source);
  else if (source === await Deno.readTextFile(target)) console.log(`${name} matches its source`);
  else {
    console.error(`${name} does not match kernels/: run deno task build:kernels`);
    Deno.exitCode = 1;
  }
}
