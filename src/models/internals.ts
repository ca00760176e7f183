/** What a model object holds in its private field. */
import { checkChoice, CisternError, messageOf, show, warn } from "../support/mod.ts";
import type { Core } from "./structure/core.ts";

/** A model's contents, its log, and the queue of its asynchronous calls. */
export class Internals {
  core: Core;
  readonly logger: Logger = new Logger();
  readonly turns: Turns = new Turns();
  /** Set while a call that will replace the fit is under way, until that has been warned of. */
  fitting = false;

  constructor(core: Core) {
    this.core = core;
  }

  /** Runs `work`, which replaces the fit, once the calls before it have ended. */
  fitInTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.turns.take(() => {
      this.fitting = true;
      return work().finally(() => this.fitting = false);
    });
  }
}

/** Asynchronous calls on one model take turns, in the order in which they were made. */
export class Turns {
  #last: Promise<unknown> | null = null;

  /** Runs `work` when all earlier work has ended. On an idle model that is at once. */
  take<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = (this.#last ? this.#last.then(work) : work()).finally(() => {
      if (this.#last === last) this.#last = null;
    });
    const last: Promise<unknown> = this.#last = result.catch(() => {});
    // A promise of its own, so that a failure that nobody awaits is still reported.
    return result.then();
  }
}

const LEVELS = ["debug", "info", "warning", "error", "critical", "off"] as const;

/** The least severe message that a log keeps. */
export type LogLevel = "debug" | "info" | "warning" | "error" | "critical" | "off";

const rank = (level: LogLevel): number =>
  LEVELS.indexOf(checkChoice("The log level", level, LEVELS));

/** One model's log, on standard error and in a file. */
class Logger {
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
