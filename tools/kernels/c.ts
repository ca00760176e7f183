/** Compiles C with the Clang inside Zig, which PyPI pins and which gives the same bytes anywhere. */
import { join } from "node:path";
import { CACHE, pythonWith, runProgram } from "../external.ts";

const FLAGS = [
  ...["-O2", "-g0", "-ffreestanding", "-Wall", "-Werror"],
  // The source says where to fuse, vectorise and unroll, so that every target gives the same bits.
  ...["-ffp-contract=off", "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops"],
];

const WEBASSEMBLY = [
  "--target=wasm32-freestanding",
  "-mcpu=mvp+simd128+relaxed_simd+atomics+bulk_memory",
];
const X86_64 = ["--target=x86_64-linux-none", "-fPIC"];
/** kernels/processor.c asks the processor for just these features. */
const VARIANTS = {
  avx2: "x86_64+avx2+fma",
  avx512: "x86_64+avx2+fma+avx512f+avx512dq+avx512vl+evex512",
};

/** A source file, and the flags that it is compiled with. */
type Source = [string, string[]];

async function build(root: string, sources: Source[], linker: string[]): Promise<Uint8Array> {
  const python = await pythonWith("zig", ["ziglang==0.15.2"]);
  const env = { ZIG_GLOBAL_CACHE_DIR: join(CACHE, "zig"), ZIG_LOCAL_CACHE_DIR: join(CACHE, "zig") };
  const zig = (args: string[]): Promise<string> =>
    runProgram(python, ["-m", "ziglang", ...args], { cwd: root, env });
  const folder = await Deno.makeTempDir({ prefix: "cistern-kernels-" });
  try {
    const objects = sources.map((_, at) => join(folder, `${at}.o`));
    for (const [at, [file, flags]] of sources.entries()) {
      await zig(["cc", ...FLAGS, ...flags, "-c", file, "-o", objects[at]]);
    }
    await zig([...linker, "--strip-all", ...objects, "-o", join(folder, "linked")]);
    return await Deno.readFile(join(folder, "linked"));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** The C files of a folder. */
export function sourcesIn(root: string, folder: string): string[] {
  return Array.from(Deno.readDirSync(join(root, folder)), ({ name }) => `${folder}/${name}`)
    .filter((file) => file.endsWith(".c")).sort();
}

/** A module for the shared kernel heap. That has no room for a stack or for static data. */
export async function compileToWebAssembly(root: string, files: string[]): Promise<Uint8Array> {
  // Without a stack of its own, a function that needs one fails to compile.
  const flags = [...WEBASSEMBLY, "-Wframe-larger-than=0"];
  const binary = await build(root, files.map((file) => [file, flags]), [
    ...["wasm-ld", "--no-entry", "--import-memory", "--shared-memory", "-z", "stack-size=0"],
    ...["--initial-memory=65536", `--max-memory=${2 ** 32}`],
  ]);
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 65_536, shared: true });
  await WebAssembly.instantiate(binary.slice(), { env: { memory } });
  if (new Uint8Array(memory.buffer).every((byte) => byte === 0)) return binary;
  throw new Error("The C kernels have static data, which would overwrite the heap");
}

/** A shared library for x86-64 Linux that needs no other, with every variant of each function. */
export async function compileToLibrary(root: string, files: string[]): Promise<Uint8Array> {
  const variants = Object.entries(VARIANTS).flatMap(([name, processor]) =>
    files.map((file): Source => [file, [...X86_64, `-mcpu=${processor}`, `-DVARIANT=${name}`]])
  );
  const detector: Source = ["kernels/processor.c", [...X86_64, "-mcpu=x86_64"]];
  return await build(root, [detector, ...variants], ["ld.lld", "-shared", "--no-undefined"]);
}
