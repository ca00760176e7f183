/** Runs programs whose failures are what a test looks at. */
import { join } from "node:path";
import { findProgram, runProgram } from "../../tools/external.ts";

export async function call(command, { args = [], input = "", ...options } = {}) {
  const [program, ...own] = command;
  const child = new Deno.Command(program, {
    args: [...own, ...args],
    stdin: "piped",
    stdout: "piped",
    stderr: "piped",
    ...options,
    env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...options.env },
  }).spawn();
  // A program that needs no input may end before it is written.
  const writing = new Blob([input]).stream().pipeTo(child.stdin).catch(() => {});
  const { code, stdout, stderr } = await child.output();
  await writing;
  const [out, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  return { code, stdout: out, stderr: errors };
}

/** Registers a test, or skips it under a name that says which of `needs` is missing. */
export function testWith(needs, name, fn) {
  const missing = Object.keys(needs).filter((what) => !needs[what]).join(", ");
  Deno.test({
    name: missing ? `${name} (skipped: needs ${missing})` : name,
    ignore: !!missing,
    fn,
  });
}

export const found = (...programs) =>
  Object.fromEntries(programs.map((each) => [each, findProgram(each)]));

const DENO_RUN = ["run", "--no-config", "--no-lock", "--no-prompt"];
export const underDeno = (
  folder,
  rights = [],
) => [Deno.execPath(), ...DENO_RUN, ...rights, join(folder, "main.ts")];

export const withCompiler = (compiler, emulator = []) => async (cwd) => {
  const flags = ["-std=c99", "-pedantic", "-O2", "-Wall", "-Wextra", "-Werror"];
  if (emulator.length) flags.push("-static");
  await runProgram(compiler, [...flags, "main.c", "-o", "program"], { cwd });
  return [...emulator, join(cwd, "program")];
};
