/**
 * Compiles each `kernels/NAME/index.ts` to `src/linalg/wasm/NAME_binary.ts`. The module is
 * embedded as text so that loading it needs no permission and works from a URL.
 * Usage: build_kernels.ts [--check] [NAME…]; `--check` compares instead of writing.
 */
import { fileURLToPath } from "node:url";
import asc from "npm:assemblyscript@0.28.20/asc";

const root = new URL("../", import.meta.url);

async function compile(name: string): Promise<string> {
  let binary: Uint8Array = new Uint8Array();
  const { error, stderr } = await asc.main([
    `kernels/${name}/index.ts`,
    ...["--baseDir", fileURLToPath(root), "--outFile", "kernels.wasm"],
    ...["-O3", "--noAssert", "--runtime", "stub", "--use", "abort="],
    ...["--enable", "simd,relaxed-simd,threads"],
    ...["--importMemory", "--sharedMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
  ], { writeFile: (_path, contents) => void (binary = contents as Uint8Array) });
  if (error) throw new Error(`kernels/${name} does not compile:\n${stderr}`);
  return `// Generated from kernels/${name} by \`deno task build:kernels\`. Do not edit.\n` +
    `// deno-fmt-ignore-file\nexport const BINARY: string = "${binary.toBase64()}";\n`;
}

const check = Deno.args.includes("--check");
const chosen = Deno.args.filter((argument) => argument !== "--check");
const folders = [...Deno.readDirSync(new URL("kernels", root))].filter((each) => each.isDirectory);
for (const name of chosen.length ? chosen : folders.map((folder) => folder.name)) {
  const target = new URL(`src/linalg/wasm/${name}_binary.ts`, root);
  const source = await compile(name);
  if (!check) await Deno.writeTextFile(target, source);
  else if (source === await Deno.readTextFile(target)) console.log(`kernels/${name} matches`);
  else {
    console.error(`${name}_binary.ts does not match kernels/${name}: run deno task build:kernels`);
    Deno.exitCode = 1;
  }
}
