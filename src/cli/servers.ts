/** What the commands that talk to Redis or MLflow share. */
import type { ParseArgsOptionsConfig } from "node:util";
import { CisternError, counted, ProgressBar } from "../support/mod.ts";
import type { Mlflow, Runs } from "../tracking/mod.ts";
import { parseFlags } from "./command.ts";
import { printLine } from "./print.ts";

const SERVER_URL = /\b(rediss?|https?):\/\//i;
const SERVER_FLAG = /^--(queue|mlflow)(=|$)/;

/** `parseFlags`, after refusing a URL in any place where an error might repeat its password. */
export function parseServerFlags<const Options extends ParseArgsOptionsConfig>(
  args: string[],
  options: Options,
  mostPositionals: number,
): ReturnType<typeof parseFlags<Options>> {
  args.forEach((argument, at) => {
    if (!SERVER_URL.test(argument) || SERVER_FLAG.test(argument)) return;
    if (SERVER_FLAG.exec(args[at - 1] ?? "")?.[2] === "") return;
    throw new CisternError(
      `Argument ${at + 1} is a URL, which may only follow --queue or --mlflow. See --help.`,
    );
  });
  return parseFlags(args, options, mostPositionals);
}

export async function sendToMlflow(
  mlflow: Mlflow,
  runs: Runs,
  folders: string[],
  signal: AbortSignal,
): Promise<void> {
  let sent;
  {
    using bar = new ProgressBar();
    sent = await mlflow.send([...runs.values()], { folders, onProgress: bar.update, signal });
  }
  printLine(
    `Sent ${counted(sent, "run")} to ${mlflow.address}; ${runs.size - sent} were there already`,
  );
}
