import { type DisplayBundle, escapeHtml } from "./display.ts";
import { jupyterKernel } from "./interrupt.ts";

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
/** Between reports, the last one is drawn again this often, so that a slow stage shows too. */
const TICK_MS = 250;

const BAR_CELLS = 24;

/** One picture of a bar. */
interface Frame {
  label: string;
  share: number;
  /** What follows the bar: the percentage, the time left and the note. */
  status: string;
}

/** Draws a frame in place of the last one; null clears it. */
type Screen = (frame: Frame | null) => void;

/**
 * A bar that updates in place: as one display in the Jupyter kernel, and on standard error when
 * that is a terminal. Anywhere else it is silent. Dispose of it to clear it.
 */
export class ProgressBar {
  #started = performance.now();
  #drawn = 0;
  #screen?: Screen;
  /** Where the current stage was first seen, for its rate. A new label starts a new stage. */
  #stage?: { label: string; share: number; time: number };
  #latest?: Progress;
  #ticker?: ReturnType<typeof setInterval>;

  /** Redraws the bar, at most ten times a second. */
  readonly update: OnProgress = (progress) => {
    const { label, done, total, note } = this.#latest = progress;
    if (this.#ticker === undefined) {
      const tick = (last: Progress): unknown => last.done < last.total && this.update(last);
      this.#ticker = setInterval(() => tick(this.#latest!), TICK_MS);
      Deno.unrefTimer(this.#ticker);
    }
    const now = performance.now();
    const share = total > 0 ? Math.min(1, Math.max(0, done / total)) : 0;
    if (this.#stage?.label !== label || share < this.#stage.share) {
      this.#stage = { label, share, time: now };
    }
    if (now - this.#started < QUIET_MS || now - this.#drawn < REDRAW_MS) return;
    this.#drawn = now;
    const seconds = (now - this.#stage.time) / 1000 * (1 - share) / (share - this.#stage.share);
    const time = Number.isFinite(seconds)
      ? `${duration(seconds)} left`
      : `${duration((now - this.#started) / 1000)} so far`;
    const status = [`${Math.floor(share * 100)}%`, time, note].filter(Boolean).join(", ");
    this.#screen ??= notebookScreen() ?? terminalScreen;
    this.#screen({ label, share, status });
  };

  /** Shows `label` at once during `work`, which may be long and gives no timer a turn. */
  during<Result>(label: string, work: () => Result): Result {
    this.#screen ??= notebookScreen() ?? terminalScreen;
    this.#screen({ label, share: 0, status: "" });
    try {
      return work();
    } finally {
      this.#screen(null);
    }
  }

  [Symbol.dispose](): void {
    // The first use of any timer takes Deno 5 ms.
    if (this.#ticker !== undefined) clearInterval(this.#ticker);
    this.#screen?.(null);
    this.#screen = undefined;
  }
}

function duration(seconds: number): string {
  if (seconds < 120) return `${Math.ceil(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

/** A frame as one line that is shorter than `width`: a line that wraps cannot be redrawn. */
export function progressLine({ label, share, status }: Frame, width: number): string {
  const cells = Math.max(4, Math.min(BAR_CELLS, width - label.length - status.length - 3));
  const bar = "█".repeat(Math.round(share * cells)).padEnd(cells, "░");
  return [...`${label} ${bar} ${status}`.replace(/\p{Cc}/gu, " ")].slice(0, width - 1).join("");
}

function terminalScreen(frame: Frame | null): void {
  if (!Deno.stderr.isTerminal()) return;
  // Wrapping is also switched off for the write, because some characters take two cells.
  const line = frame ? `\x1b[?7l${progressLine(frame, terminalWidth())}\x1b[?7h` : "";
  Deno.stderr.writeSync(new TextEncoder().encode(`\r\x1b[K${line}`));
}

function terminalWidth(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}

function notebookScreen(): Screen | undefined {
  const broadcast = jupyterKernel()?.broadcast;
  if (!broadcast) return undefined;
  const transient = { display_id: crypto.randomUUID() };
  let message = "display_data";
  return (frame) => {
    const sent = broadcast(message, { data: notebookBundle(frame), metadata: {}, transient });
    // Some kernels return a promise and some nothing. A lost frame is no reason to stop the work.
    Promise.resolve(sent).catch(() => {});
    message = "update_display_data";
  };
}

function notebookBundle(frame: Frame | null): DisplayBundle {
  if (!frame) return { "text/html": "", "text/plain": "" };
  return {
    "text/html": `<div>${escapeHtml(frame.label)} <progress value="${frame.share.toFixed(3)}" ` +
      `style="width:16em;vertical-align:middle"></progress> ${escapeHtml(frame.status)}</div>`,
    "text/plain": progressLine(frame, 100),
  };
}
