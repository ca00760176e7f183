/**
 * The `cistern` command.
 * @module
 */
import { CisternError, show, suggestion } from "../support/mod.ts";
import { VERSION } from "../version.ts";
import type { Command } from "./command.ts";
import { printError } from "./print.ts";

const COMMANDS: Record<string, { summary: string; load(): Promise<Command> }> = {
  forecast: { summary: "forecast a series from a file", load: () => import("./forecast.ts") },
  sweep: { summary: "run and log a search over settings", load: () => import("./sweep.ts") },
  worker: { summary: "run trials for a sweep elsewhere", load: () => import("./worker.ts") },
  runs: { summary: "list, rank, compare and replay runs", load: () => import("./runs.ts") },
  export: {
    summary: "turn a snapshot into TypeScript, C or Rust",
    load: () => import("./export.ts"),
  },
  notebook: {
    summary: "open JupyterLab with the Deno kernel",
    load: () => import("./notebook.ts"),
  },
};

const USAGE = [
  "Usage: cistern COMMAND [--help]",
  "",
  ...Object.entries(COMMANDS).map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`),
  "",
  "cistern help COMMAND lists a command's options.",
].join("\n");

const isHelp = (argument: string): boolean => argument === "--help" || argument === "-h";

async function main([name, ...rest]: string[]): Promise<number | void> {
  if (name === "help") {
    return await main([...rest.slice(0, 1).filter((word) => word !== name), "--help"]);
  }
  if (name === undefined || isHelp(name)) return console.log(USAGE);
  if (name === "--version") return console.log(VERSION);
  if (!Object.hasOwn(COMMANDS, name)) {
    const advice = suggestion(name, Object.keys(COMMANDS));
    throw new CisternError(`There is no command ${show(name)}.${advice}\n${USAGE}`);
  }
  const command = await COMMANDS[name].load();
  // `deno task NAME -- --flag` passes the separator on.
  const args = rest[0] === "--" ? rest.slice(1) : rest;
  return args.some(isHelp) ? console.log(command.usage) : await command.run(args);
}

try {
  Deno.exitCode = await main(Deno.args) ?? 0;
} catch (error) {
  if (!(error instanceof CisternError || error instanceof Deno.errors.NotCapable)) throw error;
  printError(`error: ${error.message}`);
  Deno.exit(1);
}
