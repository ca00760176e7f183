/** The one channel by which warnings leave the library. */
import { CisternError, show } from "./errors.ts";
import { printableLines } from "./printable.ts";

/** Receives a remark that does not stop the work. */
export type Warn = (message: string) => void;

let handler: Warn | null = null;

/** Passes a warning to the handler, or else prints it on standard error. */
export const warn: Warn = (message) => {
  const text = printableLines(message);
  return handler ? handler(text) : console.warn(`warning: ${text}`);
};

/**
 * Sends every warning of this thread to `next` in place of standard error, until it is called
 * again. Null restores the default. It returns the handler that it replaced.
 */
export function setWarningHandler(next: Warn | null): Warn | null {
  if (next !== null && typeof next !== "function") {
    throw new CisternError(`setWarningHandler takes a function or null, got ${show(next)}`);
  }
  const previous = handler;
  handler = next;
  return previous;
}
