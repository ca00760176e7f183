/** Compiles C with the Clang inside Zig, which PyPI pins and which gives the same bytes anywhere. */
import { join } from "node:path";
import { CACHE, pythonWith, runProgram } from "../external.ts";

const FLAGS = [
  ...["-O2", "-g0", "-ffreestanding", "-fno-math-errno", "-Wall", "-Werror", "-Wno-psabi"],
  // The source says where to fuse, vectorise and unroll, so that every variant gives the same bits.
  ...["-ffp-contract=off", "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops"],
];

const X86_64 = ["--target=x86_64-linux-none", "-fPIC"];
const AVX2 = "-mcpu=x86_64+avx2+fma";
const AVX512 = `${AVX2}+avx512f+avx512dq+avx512vl+evex512`;
/** processor.c asks the processor for just these features. */
const VARIANTS = { avx2: [AVX2], avx512: [AVX512], avx512_gather: [AVX512, "-DFAST_GATHER"] };

/** A shared library for x86-64 Linux that needs no other, with every variant of each function. */
export async function compileNative(folder: string): Promise<Uint8Array> {
  const python = await pythonWith("zig", ["ziglang==0.15.2"]);
  const env = { ZIG_GLOBAL_CACHE_DIR: join(CACHE, "zig"), ZIG_LOCAL_CACHE_DIR: join(CACHE, "zig") };
  const zig = (...args: string[]): Promise<string> =>
    runProgram(python, ["-m", "ziglang", ...args], { cwd: folder, env });
  const files = Array.from(Deno.readDirSync(folder), ({ name }) => name)
    .filter((name) => name.endsWith(".c") && name !== "processor.c").sort();
  const builds = [
    ["processor.c", "-mcpu=x86_64"],
    ...Object.entries(VARIANTS).flatMap(([variant, flags]) =>
      files.map((file) => [file, ...flags, `-DVARIANT=${variant}`])
    ),
  ];
  const out = await Deno.makeTempDir({ prefix: "cistern-build-" });
  try {
    const objects = builds.map((_, at) => join(out, `${at}.o`));
    for (const [at, build] of builds.entries()) {
      await zig("cc", ...FLAGS, ...X86_64, "-c", ...build, "-o", objects[at]);
    }
    const library = join(out, "kernels.so");
    const linking = ["-shared", "-Bsymbolic", "--no-undefined", "--strip-all"];
    await zig("ld.lld", ...linking, ...objects, "-o", library);
    return await Deno.readFile(library);
  } finally {
    await Deno.remove(out, { recursive: true });
  }
}
