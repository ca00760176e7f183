/** How far a long piece of work has come. */
export interface Progress {
  /** What is being done, such as "training". */
  label: string;
  /** Units of work finished. */
  done: number;
  /** Units of work in all. */
  total: number;
  /** A remark, such as the best score so far. */
  note?: string;
}

/** Receives progress reports. */
export type OnProgress = (progress: Progress) => void;

/** Work that ends sooner than this never shows a bar. */
const QUIET_MS = 500;
const REDRAW_MS = 100;

/** A bar on standard error when that is a terminal. Dispose of it to clear it. */
export class ProgressBar {
  #started = performance.now();
  #drawn = 0;

  /** Redraws the bar, at most ten times a second. */
  readonly update: OnProgress = ({ label, done, total, note }) => {
    const now = performance.now();
    if (now - this.#started < QUIET_MS || now - this.#drawn < REDRAW_MS) return;
    if (!Deno.stderr.isTerminal()) return;
    this.#drawn = now;
    const share = Math.min(1, done / total);
    const left = share > 0
      ? `${Math.ceil((now - this.#started) * (1 / share - 1) / 1000)} s left`
      : "";
    const bar = "█".repeat(Math.round(share * 24)).padEnd(24, "░");
    write(`\r\x1b[K${label} ${bar} ${Math.floor(share * 100)}% ${left} ${note ?? ""}`);
  };

  [Symbol.dispose](): void {
    if (this.#drawn) write("\r\x1b[K");
  }
}

function write(text: string): void {
  Deno.stderr.writeSync(new TextEncoder().encode(text));
}
