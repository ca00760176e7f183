/** The `timeLimit` of a call, and what it left no time for. */

/** `setTimeout` takes a longer wait for none at all. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** When some work should end. */
export class Deadline {
  readonly #start = performance.now();
  readonly #end: number;
  #skipped = new Set<string>();

  /** Without a number of `seconds` it never passes. It is made before the options are checked. */
  constructor(seconds?: unknown) {
    this.#end = this.#start + 1e3 * (typeof seconds === "number" ? seconds : Infinity);
  }

  get isSet(): boolean {
    return this.#end < Infinity;
  }

  get hasPassed(): boolean {
    return performance.now() >= this.#end;
  }

  get secondsSpent(): number {
    return (performance.now() - this.#start) / 1e3;
  }

  get secondsLeft(): number {
    return (this.#end - performance.now()) / 1e3;
  }

  /** What has been skipped under it or under any of its shares. */
  get skipped(): string[] {
    return [...this.#skipped];
  }

  /** The deadline of a part of the work, which may take `fraction` of the time that is left beside `reserved` seconds. */
  share(fraction: number, reserved = 0): Deadline {
    const part = new Deadline(fraction * (this.secondsLeft - reserved));
    part.#skipped = this.#skipped;
    return part;
  }

  /** Notes that the work called `name` is left out. */
  skip(name: string): void {
    this.#skipped.add(name);
  }

  /** Whether it is too late for the work called `name`, which is then noted as left out. */
  skips(name: string): boolean {
    const { hasPassed } = this;
    if (hasPassed) this.skip(name);
    return hasPassed;
  }

  /**
   * What `work` gives, or null if it is too late to start it. Its signal follows `outer`, and
   * stops it at the deadline, which gives null too.
   */
  async attempt<Result>(
    name: string,
    work: (signal?: AbortSignal) => Promise<Result>,
    outer?: AbortSignal,
  ): Promise<Result | null> {
    if (!this.isSet) return await work(outer);
    if (this.skips(name)) return null;
    const late = new AbortController();
    const timer = setTimeout(
      () => late.abort(),
      Math.max(0, Math.min(MAX_TIMER_MS, 1e3 * this.secondsLeft)),
    );
    try {
      return await work(AbortSignal.any([late.signal, ...outer ? [outer] : []]));
    } catch (error) {
      if (!late.signal.aborted || error !== late.signal.reason) throw error;
      this.skip(name);
      return null;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** The summary's sentence on what a time limit cut short, if it did. */
export function describeUntried(timeLimit: number | undefined, names: string[]): string[] {
  if (names.length === 0) return [];
  const list = new Intl.ListFormat("en-GB").format(names);
  return [`The time limit of ${timeLimit} s left out, wholly or in part: ${list}.`];
}
