import { checkChoice, CisternError, messageOf, show, warn } from "../support/mod.ts";

const LEVELS = ["debug", "info", "warning", "error", "critical", "off"] as const;

/** The least severe message that a log keeps. */
export type LogLevel = "debug" | "info" | "warning" | "error" | "critical" | "off";

const rank = (level: LogLevel): number =>
  LEVELS.indexOf(checkChoice("The log level", level, LEVELS));

/** One model's log, on standard error and in a file. */
export class Logger {
  #consoleRank = rank("warning");
  #file: { rank: number; path: string } | null = null;

  setConsole(level: LogLevel): void {
    this.#consoleRank = rank(level);
  }

  setFile(level: LogLevel, path?: string): void {
    const file = level === "off" ? null : { rank: rank(level), path: path! };
    if (file && !path) throw new CisternError(`A file log needs a path, got ${show(path)}`);
    // A path that cannot be written should fail now, not in the middle of training.
    if (file) append(file.path, "");
    this.#file = file;
  }

  log(level: Exclude<LogLevel, "off">, message: string): void {
    const severity = LEVELS.indexOf(level);
    if (severity >= this.#consoleRank) {
      if (level === "warning") warn(message);
      else console.error("%s", `cistern ${level}: ${message}`);
    }
    if (!this.#file || severity < this.#file.rank) return;
    try {
      append(this.#file.path, `${new Date().toISOString()} ${level.toUpperCase()} ${message}\n`);
    } catch (error) {
      // Losing the log is no reason to lose the work that it describes.
      this.#file = null;
      warn(messageOf(error));
    }
  }
}

function append(path: string, text: string): void {
  try {
    Deno.writeTextFileSync(path, text, { append: true });
  } catch (error) {
    throw new CisternError(`Cannot write the log file ${path}: ${messageOf(error)}`);
  }
}
