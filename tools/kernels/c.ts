/** Compiles C with the Clang inside Zig, which PyPI pins and which gives the same bytes anywhere. */
import { join } from "node:path";
import { CACHE, pythonWith, runProgram } from "../external.ts";

const FLAGS = [
  ...["-O2", "-g0", "-ffreestanding", "-fno-math-errno", "-Wall", "-Werror", "-Wno-psabi"],
  // The source says where to fuse, vectorise and unroll, so that every variant gives the same bits.
  ...["-ffp-contract=off", "-fno-vectorize", "-fno-slp-vectorize", "-fno-unroll-loops"],
];

const AVX2 = "-mcpu=x86_64+avx2+fma";
const AVX512 = `${AVX2}+avx512f+avx512dq+avx512vl+evex512`;
/** processor.c asks the processor for just these features. */
const VARIANTS = { avx2: [AVX2], avx512: [AVX512], avx512_gather: [AVX512, "-DFAST_GATHER"] };

/** An operating system that the native kernels are built for, on x86-64. */
export type System = "linux" | "windows";

/** How to make a shared library that needs no other, not even a C runtime. */
const SYSTEMS: Record<System, { compile: string[]; link(library: string): string[] }> = {
  linux: {
    compile: ["--target=x86_64-linux-none", "-fPIC"],
    link: (
      library,
    ) => ["ld.lld", "-shared", "-Bsymbolic", "--no-undefined", "--strip-all", "-o", library],
  },
  windows: {
    compile: ["--target=x86_64-windows-gnu", "-funwind-tables", "-ffunction-sections"],
    // The header gets a hash in place of the time, and variants share their identical functions.
    link: (
      library,
    ) => [
      "lld-link",
      "-dll",
      "-noentry",
      "-nodefaultlib",
      "-Brepro",
      "-opt:icf",
      `-out:${library}`,
    ],
  },
};

/** Compiles each of `builds`, which is a file of `folder` and its flags, and links them. */
export async function compileLibrary(
  system: System,
  folder: string,
  builds: string[][],
): Promise<Uint8Array> {
  const python = await pythonWith("zig", ["ziglang==0.15.2"]);
  const env = { ZIG_GLOBAL_CACHE_DIR: join(CACHE, "zig"), ZIG_LOCAL_CACHE_DIR: join(CACHE, "zig") };
  const zig = (...args: string[]): Promise<string> =>
    runProgram(python, ["-m", "ziglang", ...args], { cwd: folder, env });
  const { compile, link } = SYSTEMS[system];
  const out = await Deno.makeTempDir({ prefix: "cistern-build-" });
  try {
    const objects = builds.map((_, at) => join(out, `${at}.o`));
    for (const [at, build] of builds.entries()) {
      await zig("cc", ...FLAGS, ...compile, "-c", ...build, "-o", objects[at]);
    }
    const library = join(out, "kernels.library");
    await zig(...link(library), ...objects);
    return await Deno.readFile(library);
  } finally {
    await Deno.remove(out, { recursive: true });
  }
}

/** The kernels in `folder`, with every variant of each function. */
export function compileNative(system: System, folder: string): Promise<Uint8Array> {
  const files = Array.from(Deno.readDirSync(folder), ({ name }) => name)
    .filter((name) => name.endsWith(".c") && name !== "processor.c").sort();
  return compileLibrary(system, folder, [
    ["processor.c", "-mcpu=x86_64"],
    ...Object.entries(VARIANTS).flatMap(([variant, flags]) =>
      files.map((file) => [file, ...flags, `-DVARIANT=${variant}`])
    ),
  ]);
}
