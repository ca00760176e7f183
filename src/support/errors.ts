/** Errors and warnings, and how they quote what a user gave. */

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

/** For a `catch`: throws "Cannot `action`", with what went wrong. */
export const cannot = (action: string) => (cause: unknown): never => {
  throw new CisternError(`Cannot ${action}: ${messageOf(cause)}`, { cause });
};

/** The same for reading a file that a user named. */
export const cannotRead = (file: string) => (cause: unknown): never =>
  cannot(`read ${file}`)(cause instanceof Deno.errors.NotFound ? "there is no such file" : cause);

/** A byte count in the largest unit that keeps it at or above 1. */
export function formatBytes(bytes: number): string {
  const units = ["bytes", "kB", "MB", "GB", "TB", "PB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}

/** What a terminal obeys: control characters, line separators and changes of writing direction. */
const OBEYED = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

const escaped = (character: string): string =>
  `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Users' text for one line of a terminal, with JSON's escapes for what the terminal would obey. */
export function printable(text: string): string {
  return text.replace(OBEYED, escaped);
}

/** `printable` for a whole message, whose line breaks and tabs stay. */
export function printableLines(text: string): string {
  return text.replace(/[^\n\t]+/g, printable);
}

/** Receives a remark that does not stop the work. */
export type Warn = (message: string) => void;

let handler: Warn | null = null;

/** The one way out for warnings: to the handler, or else to standard error. */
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
