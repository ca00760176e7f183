/** Builds the edge programs with `deno compile` and a C compiler, and checks what they made. */
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { checkChoice, CisternError, messageOf, show, writeAtomically } from "../support/mod.ts";

const PI_TARGET = "aarch64-unknown-linux-gnu";

export const TARGETS = [
  "raspberry-pi",
  PI_TARGET,
  "x86_64-unknown-linux-gnu",
  "aarch64-apple-darwin",
  "x86_64-apple-darwin",
  "aarch64-pc-windows-msvc",
  "x86_64-pc-windows-msvc",
] as const;

/** The triple that `deno compile` knows a target by. */
export function resolveTarget(target: string): string {
  if (/^(arm(?!64)|i[36]86)/.test(target)) {
    throw new CisternError(
      `Deno has no 32-bit build, so it cannot compile for ${show(target)}. ` +
        "Use --format c with a compiler for it, such as --cc arm-linux-gnueabihf-gcc.",
    );
  }
  return checkChoice("--target", target, TARGETS) === "raspberry-pi" ? PI_TARGET : target;
}

/** One compiler run, in a folder that holds the sources. */
export interface Build {
  /** The command as a user would type it. */
  command: string[];
  /** What is run in place of its first word. */
  program: string;
  sources: string[];
  output: string;
  /** The triple that the result must be for, if that is known. */
  target?: string;
}

const executable = (name: string, target: string = Deno.build.target): string =>
  target.includes("windows") ? `${name}.exe` : name;

/** The binary can touch nothing but its standard streams, and any folder for its state. */
export function denoBuild(target: string = Deno.build.target, stateFolder?: string): Build {
  const output = executable("model", target);
  // Without these, deno compile embeds every npm package of the project that it finds itself in.
  const isolation = ["--no-config", "--no-lock", "--no-npm", "--no-remote"];
  const flags = [...isolation, "--no-check", "--no-prompt", "--target", target, "--output", output];
  // In a list of paths, a comma is written twice.
  const granted = stateFolder === undefined
    ? []
    : ["read", "write"].map((right) => `--allow-${right}=${stateFolder.replaceAll(",", ",,")}`);
  return {
    command: ["deno", "compile", ...granted, ...flags, "main.ts"],
    program: Deno.build.standalone ? "deno" : Deno.execPath(),
    sources: ["main.ts", "model.ts"],
    output,
    target,
  };
}

/** `compiler` is a program and any flags of its own, which come last so that they prevail. */
export function cBuild([program, ...own]: string[], target?: string): Build {
  const output = executable("model_c", target);
  const flags = ["-std=c99", "-O2", "-ffp-contract=off", "-Wall", "-Wextra"];
  const command = [program, ...flags, "main.c", "-o", output, ...own];
  return { command, program, sources: ["main.c", "model.h"], output, target };
}

/** Builds in a scratch folder, checks the result, and only then puts it in `folder`. */
export async function build(
  recipe: Build,
  files: Record<string, string>,
  folder: string,
): Promise<{ bytes: number; platform: string; tested: boolean }> {
  const scratch = await Deno.makeTempDir({ prefix: "cistern-export-" });
  try {
    for (const name of recipe.sources) await Deno.writeTextFile(join(scratch, name), files[name]);
    const compiled = await execute(recipe.program, recipe.command.slice(1), scratch);
    if (!compiled.success) throw new CisternError(explain(recipe, compiled.text));
    const built = join(scratch, recipe.output);
    const binary = await Deno.readFile(built).catch(() => {
      throw new CisternError(`${recipe.command[0]} reported success, but wrote no program.`);
    });
    const platform = binaryPlatform(binary) ?? "an unknown platform";
    const wanted = recipe.target && targetPlatform(recipe.target);
    if (wanted && platform !== wanted) {
      throw new CisternError(`${recipe.command[0]} made a program for ${platform}, not ${wanted}.`);
    }
    const tested = platform === targetPlatform(Deno.build.target);
    if (tested) await requireSelfTest(built, scratch);
    const path = join(folder, recipe.output);
    await writeAtomically(path, binary);
    if (Deno.build.os !== "windows") await Deno.chmod(path, 0o755);
    return { bytes: binary.length, platform, tested };
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}

async function requireSelfTest(program: string, cwd: string): Promise<void> {
  const { success, text } = await execute(program, ["--self-test"], cwd);
  if (success && text.startsWith("self-test passed")) return;
  throw new CisternError(`The compiled program does not pass its self-test:\n${indented(text)}`);
}

async function execute(
  program: string,
  args: string[],
  cwd: string,
): Promise<{ success: boolean; text: string }> {
  try {
    const env = { DENO_NO_PACKAGE_JSON: "1", DENO_NO_UPDATE_CHECK: "1", RUST_BACKTRACE: "0" };
    const { success, stdout, stderr } = await new Deno.Command(program, { args, cwd, env })
      .output();
    const text = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
    return { success, text: stripVTControlCharacters(text) };
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "it was not found" : messageOf(error);
    throw new CisternError(`Cannot run ${program}: ${cause}.`, { cause: error });
  }
}

const QUOTED_LINES = 12;

function indented(text: string): string {
  return text.split("\n").filter((line) => line.trim()).slice(0, QUOTED_LINES)
    .map((line) => `  ${line}`).join("\n");
}

function explain({ command: [name] }: Build, output: string): string {
  const download = /^.*(?:error sending request|download failed).*denort.*$/im.exec(output);
  if (!download) return `${name} failed:\n${indented(output)}`;
  return "deno compile could not download its runtime, denort:\n" +
    `${indented(download[0].replace(/^\s*\d+: /, ""))}\n` +
    "Connect to the network, or set DENORT_BIN to a copy of it. `deno run main.ts` needs neither.";
}

const ELF_MACHINES: Record<number, string> = { 3: "x86", 40: "arm", 62: "x86_64", 183: "aarch64" };
const MACH_CPUS: Record<number, string> = { 0x01000007: "x86_64", 0x0100000c: "aarch64" };
const PE_MACHINES: Record<number, string> = { 0x14c: "x86", 0x8664: "x86_64", 0xaa64: "aarch64" };

const MAGIC = { elf: 0x464c457f, machO: 0xfeedfacf, dos: 0x5a4d, pe: 0x4550 };
/** Where the fields that are read stand. */
const AT = { elfByteOrder: 5, elfMachine: 18, machCpu: 4, peHeader: 60, peMachine: 4 };
const SHORTEST_HEADER = 64;

/** What an executable is for, such as `aarch64 linux`, from its ELF, Mach-O or PE header if any. */
export function binaryPlatform(bytes: Uint8Array): string | null {
  if (bytes.length < SHORTEST_HEADER) return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const named = (os: string, names: Record<number, string>, code: number): string =>
    `${names[code] ?? `machine ${code}`} ${os}`;
  if (view.getUint32(0, true) === MAGIC.elf) {
    const isLittleEndian = bytes[AT.elfByteOrder] === 1;
    return named("linux", ELF_MACHINES, view.getUint16(AT.elfMachine, isLittleEndian));
  }
  if (view.getUint32(0, true) === MAGIC.machO) {
    return named("darwin", MACH_CPUS, view.getUint32(AT.machCpu, true));
  }
  const pe = view.getUint32(AT.peHeader, true);
  const isPe = view.getUint16(0, true) === MAGIC.dos && pe + AT.peMachine + 2 <= bytes.length &&
    view.getUint32(pe, true) === MAGIC.pe;
  return isPe ? named("windows", PE_MACHINES, view.getUint16(pe + AT.peMachine, true)) : null;
}

/** The platform of a target triple. */
export function targetPlatform(target: string): string {
  return `${target.split("-")[0]} ${/linux|darwin|windows/.exec(target)![0]}`;
}
