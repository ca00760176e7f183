/** Ctrl-C, for every command. */
import { CisternError } from "../support/mod.ts";
import { printError } from "./print.ts";

/** `deno task` and npm forward the terminal's signal, so one Ctrl-C can arrive twice in this time. */
const ECHO_MS = 400;
const EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;
type Stop = keyof typeof EXIT_CODES;
const STOPS: Stop[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];

/**
 * Aborts at the first Ctrl-C or SIGTERM, with the exit code as its reason's `exitCode`. A second one
 * ends the process. The listeners stay, because a late echo would otherwise kill it.
 */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  let isEcho = true;
  for (const name of STOPS) {
    const exitCode = EXIT_CODES[name];
    Deno.addSignalListener(name, () => {
      if (!isEcho) Deno.exit(exitCode);
      if (stopping.signal.aborted) return;
      // After a busy spell the first timer could fire before an echo that is already waiting.
      const later = (then: () => void): void => Deno.unrefTimer(setTimeout(then, ECHO_MS / 2));
      later(() => later(() => isEcho = false));
      stopping.abort(Object.assign(new DOMException("Interrupted", "AbortError"), { exitCode }));
    });
  }
  return stopping.signal;
}

/**
 * Runs `work` with a signal that Ctrl-C aborts. If the work then throws, the command prints `kept`,
 * which says what remains and how to go on, and ends as an interrupted program does.
 */
export async function untilCtrlC<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
  kept: () => string | Promise<string>,
): Promise<Result> {
  const signal = stopSignal();
  try {
    return await work(signal);
  } catch (error) {
    // A full disk, say, is not to be passed off as the interruption.
    if (!signal.aborted || error instanceof CisternError) throw error;
    printError(`Interrupted. ${await kept()}`);
    Deno.exit(signal.reason.exitCode);
  }
}
