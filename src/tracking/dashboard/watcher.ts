/** The runs of some folders, kept up to date. */
import { warn } from "../../support/mod.ts";
import { byProblem, latestOf, type RunRecord } from "../record.ts";
import { RecordReader, runFoldersAt, type Runs } from "../store.ts";
import { Study } from "./study.ts";

/** New runs undo all that was worked out, so a large folder is looked at less often. */
const LEAST_PAUSE_MS = 250;
const PAUSE_MS_PER_RUN = 0.1;

/** What the page says of one problem in its menu. */
export interface ProblemEntry {
  id: string;
  title: string;
  source: string;
  runs: number;
}

export class Watcher {
  /** Changes whenever the runs do. */
  version: string = crypto.randomUUID();
  folders: string[] = [];
  /** The problem of the latest run comes first. */
  problems: ProblemEntry[] = [];
  readonly #paths: string[];
  readonly #reader = new RecordReader(warn);
  readonly #studies = new Map<string, Study>();
  #records = new Map<string, RunRecord[]>();
  #reading: Promise<void> = Promise.resolve();
  #due = 0;

  constructor(paths: string[]) {
    this.#paths = paths;
  }

  get runs(): Runs {
    return this.#reader.runs;
  }

  /** Reads what has been appended, unless that was done a moment ago. */
  refresh(): Promise<void> {
    if (performance.now() < this.#due) return this.#reading;
    this.#due = Infinity;
    return this.#reading = this.#read().finally(() => {
      this.#due = performance.now() + Math.max(LEAST_PAUSE_MS, PAUSE_MS_PER_RUN * this.runs.size);
    });
  }

  async #read(): Promise<void> {
    this.folders = (await Promise.all(this.#paths.map(runFoldersAt))).flat();
    if (!await this.#reader.read(this.folders)) return;
    this.version = crypto.randomUUID();
    this.#studies.clear();
    this.#records = new Map(byProblem(this.runs.values()).map((runs) => [runs[0].problemId, runs]));
    this.problems = [...this.#records].map(([id, runs]) => {
      const title = [...new Set(runs.map(({ sweep }) => sweep))].sort().join(", ");
      return { id, title, source: latestOf(runs).source, runs: runs.length };
    });
  }

  /** The runs on a problem; by default, or if there is no such problem, on the latest. */
  study(asked?: string): Study | undefined {
    const id = this.#records.has(asked!) ? asked : this.problems[0]?.id;
    if (id && !this.#studies.has(id)) this.#studies.set(id, new Study(this.#records.get(id)!));
    return this.#studies.get(id!);
  }
}
