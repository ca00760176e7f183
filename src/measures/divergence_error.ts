import type { Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";

/** A free run left the range in which its output means anything. */
export class DivergenceError extends CisternError {
  /** The class's name. */
  override name = "DivergenceError";
  /** The 0-based row of the forecast that first left the range. */
  readonly step: number;
  /** The rows before it. */
  readonly prediction?: Series;

  /** Describes a run that failed at row `step`. */
  constructor(message: string, step: number, prediction?: Series) {
    super(message);
    this.step = step;
    // Not enumerable, so that an uncaught error does not print the whole forecast.
    Object.defineProperty(this, "prediction", { value: prediction, enumerable: false });
  }
}
