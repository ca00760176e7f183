/** The Windows build of Deno under Debian's Wine, for the test and the benchmark that need it. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { CACHE, findProgram, runProgram, unpackedPackage } from "./external.ts";
import { compileLibrary } from "./kernels/c.ts";

/** Debian's wine64 puts nothing on PATH. */
export const WINE: string | undefined = ["/usr/lib/wine/wine64", findProgram("wine")]
  .find((path) => path && existsSync(path));

/** Deno imports this function, which Wine 8 has only under an older name. */
const PROCESS_PRNG = `__asm__(
  ".section .drectve\\n.ascii \\" -export:ProcessPrng=advapi32.SystemFunction036\\""
);`;

/** A Windows library of one C source, which needs no other. */
export async function compileDll(source: string): Promise<Uint8Array> {
  const folder = await Deno.makeTempDir({ prefix: "cistern-build-" });
  try {
    await Deno.writeTextFile(join(folder, "library.c"), source);
    return await compileLibrary("windows", folder, [["library.c"]]);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/**
 * Wine 8's VirtualAlloc2 lacks the placeholders that V8 asks it for. V8 looks the function up by
 * name, and does without it if it finds none, so this copy of Deno has that name misspelt.
 */
async function writeDenoForWine(from: string, to: string): Promise<void> {
  const program = await readFile(from);
  program.write("NoSuchRoutine", program.indexOf("VirtualAlloc2\0"));
  await Deno.writeFile(`${to}.tmp`, program);
  await Deno.rename(`${to}.tmp`, to);
}

/** A path of this machine, as Wine's programs see it. */
export function windowsPath(path: string): string {
  return `Z:${path.replaceAll("/", "\\")}`;
}

/** The command and the variables of a `deno run` on Windows that downloads nothing. */
export async function windowsDeno(): Promise<{ command: string[]; env: Record<string, string> }> {
  const folder = await unpackedPackage("@deno/win32-x64", Deno.version.deno);
  const [cache, deno] = [join(folder, "cache"), join(folder, "deno_for_wine.exe")];
  if (!existsSync(deno)) {
    await Deno.writeFile(join(folder, "bcryptprimitives.dll"), await compileDll(PROCESS_PRNG));
    await writeDenoForWine(join(folder, "deno.exe"), deno);
  }
  // It shares this Deno's packages, but not its databases. The lock file would ask for Windows's
  // Polars, so both go without it.
  const run = ["run", "--no-config", "--no-lock", "--no-prompt"];
  await runProgram(Deno.execPath(), [...run, import.meta.resolve("../mod.ts")]);
  const { npmCache } = JSON.parse(await runProgram(Deno.execPath(), ["info", "--json"]));
  await Deno.mkdir(cache, { recursive: true });
  await Deno.remove(join(cache, "npm")).catch(() => {});
  await Deno.symlink(npmCache, join(cache, "npm"));
  return {
    command: [WINE!, deno, ...run, "--cached-only"],
    env: {
      WINEPREFIX: join(CACHE, "wine"),
      // Or a new prefix would fetch Mono and Gecko, and write menus for the desktop.
      WINEDLLOVERRIDES: "mscoree,mshtml,winemenubuilder.exe=",
      WINEDEBUG: "-all",
      DENO_DIR: windowsPath(cache),
      DENO_NO_UPDATE_CHECK: "1",
    },
  };
}
