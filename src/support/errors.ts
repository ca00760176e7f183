import { printable, printableLines } from "./printable.ts";

/** A mistake in the data, options or call order. The command line prints it without a trace. */
export class CisternError extends Error {
  /** The class's name, which also identifies errors that crossed a Worker boundary. */
  override name = "CisternError";

  /** Escapes control characters in `message`, which may quote a user's text. */
  constructor(message = "", options?: ErrorOptions) {
    super(printableLines(String(message)), options);
  }
}

/** A short rendering of a value for an error message. */
export function show(value: unknown): string {
  const text = typeof value === "string"
    ? JSON.stringify(value)
    : Deno.inspect(value, { depth: 2, iterableLimit: 8, breakLength: Infinity, compact: true });
  return printable(text.length > 120 ? `${text.slice(0, 117)}...` : text);
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A byte count in the largest unit that keeps it at or above 1. */
export function formatBytes(bytes: number): string {
  const units = ["bytes", "kB", "MB", "GB", "TB", "PB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}
