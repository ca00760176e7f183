import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { parseArgs, type ParseArgsOptionsConfig } from "node:util";
import { CisternError, messageOf, readEnv, show, suggestion } from "../support/mod.ts";

/** What each command's module exports. `run` may return an exit code. */
export interface Command {
  usage: string;
  run(args: string[]): Promise<number | void>;
}

/** Parses flags strictly, and turns a mistake into a `CisternError`. */
export function parseFlags<const Options extends ParseArgsOptionsConfig>(
  args: string[],
  options: Options,
  mostPositionals = 1,
): ReturnType<typeof parseArgs<{ args: string[]; options: Options; allowPositionals: true }>> {
  let parsed;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const unknown = /^Unknown option '(.*?)'/.exec(messageOf(error))?.[1];
    if (!unknown) throw new CisternError(messageOf(error));
    const flags = Object.keys(options).map((name) => `--${name}`);
    throw new CisternError(
      `Unknown flag ${unknown}.${suggestion(unknown, flags) || " See --help."}`,
    );
  }
  if (parsed.positionals.length > mostPositionals) {
    throw new CisternError(`Unexpected argument ${show(parsed.positionals[mostPositionals])}`);
  }
  return parsed;
}

/** The whole number that a flag holds, or undefined when it was not given. */
export function countFlag(flag: string, text: string | undefined, least = 0): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new CisternError(
    `--${flag} must be a whole number of at least ${least}, got ${show(text)}`,
  );
}

/** Whether the working folder is Cistern's own root, where `deno task` moves to. */
function isAtRoot(): boolean {
  const root = new URL("../..", import.meta.url);
  return root.protocol === "file:" && realpathSync(root) === realpathSync(".");
}

/**
 * A path as the user meant it. `deno task` notes in INIT_CWD where it was called from. Away from
 * the root, that variable is only inherited from some other task or npm script.
 */
export function callerPath(path: string): string {
  return resolve((isAtRoot() && readEnv("INIT_CWD")) || Deno.cwd(), path);
}
