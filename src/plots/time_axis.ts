import type { Series } from "../series/mod.ts";
import { CisternError, counted, show } from "../support/mod.ts";
import { checkedOnUse, positive, type Rules } from "../support/options.ts";
import { type Axis, shownRows } from "./drawing/axis.ts";
import { extent } from "./drawing/marks.ts";
import { rounded } from "./drawing/svg.ts";
import type { FigureOptions } from "./options.ts";

/** Options that turn row numbers into time. */
export interface TimeAxisOptions {
  /** The time between rows. Without it the axis counts steps. */
  dt?: number;
  /** The system's largest Lyapunov exponent per unit of time. The axis is then in Lyapunov times. */
  lyapunovExponent?: number;
  /** A number or a date for every row drawn, history first. The axis then shows these. */
  times?: ArrayLike<number> | readonly Date[];
  /** The label of the time axis. */
  timeLabel?: string;
}

export const TIME_RULES: Rules<TimeAxisOptions> = {
  dt: positive,
  lyapunovExponent: positive,
  times: checkedOnUse,
  timeLabel: checkedOnUse,
};

type TimeOptions = TimeAxisOptions & Pick<FigureOptions, "xRange">;

/** A time axis. Row 0 is the first after the history. */
export interface Timeline {
  axis: Axis;
  /** NaN for a row that `xRange` leaves out. */
  at(row: number): number;
  /** A number of rows in words, with its length in time where that is known. */
  describe(rows: number): string;
}

/**
 * The axis with the times that the rows carry, unless the options name others. The first of `ahead`
 * is drawn after `history`; the others may lend it their times. Rows without any are spaced evenly.
 */
export function rowTimeline(
  options: TimeOptions,
  ahead: [Series, ...(Series | null)[]],
  history: Series | null = null,
): Timeline {
  const axis = (own?: TimeOptions) =>
    timeline({ ...options, ...own }, ahead[0].steps, history?.steps);
  const later = ahead.find((part) => part?.time)?.time;
  const index = later ?? history?.time;
  if (options.times || options.dt || options.lyapunovExponent || !index) return axis();
  const earlier = history?.time?.dated === index.dated ? history.time.values : [];
  const known = [...earlier, ...later?.values ?? []];
  const before = history?.steps ?? 0;
  const step = (known.at(-1)! - known[0]) / (known.length - 1);
  const values = Array.from({ length: before + ahead[0].steps }, (_, row) => {
    const at = row - before + earlier.length;
    return known[at] ?? known[0] + at * step;
  });
  if (!values.every(Number.isFinite)) return axis();
  const times = index.dated ? values.map((value) => new Date(value)) : values;
  return axis({ times, timeLabel: options.timeLabel ?? (index.dated ? undefined : index.name) });
}

/** The axis for `before` rows of history and `steps` more. */
export function timeline(options: TimeOptions, steps: number, before = 0): Timeline {
  const { dt, lyapunovExponent, times, timeLabel } = options;
  const unit = (dt ?? 1) * (lyapunovExponent ?? 1);
  const given = times && readTimes(times, before + steps);
  const at = (row: number) => given ? given[Math.min(before + row, given.length - 1)] : row * unit;
  const dated = times?.[0] instanceof Date;
  const inSteps = !times && !dt && !lyapunovExponent;
  const inUnits = lyapunovExponent && !times ? "Lyapunov times" : "Time";
  const label = dated ? "Date" : inSteps ? "Step" : inUnits;
  return {
    at: shownRows(at, options.xRange),
    axis: {
      label: String(timeLabel ?? label),
      type: dated ? "utc" : inSteps ? "count" : "linear",
      domain: extent([given ?? [at(-before), at(steps - 1)]], 0),
    },
    describe(rows) {
      const count = counted(rows, "step");
      if (lyapunovExponent) return `${rounded(rows * unit)} Lyapunov times`;
      return dt ? `${rounded(rows * dt)} (${count})` : count;
    },
  };
}

function readTimes(times: NonNullable<TimeAxisOptions["times"]>, rows: number): Float64Array {
  if (times.length !== rows) {
    throw new CisternError(
      `times needs one entry for each of the ${rows} rows drawn, history included, ` +
        `got ${show(times.length ?? times)}`,
    );
  }
  const values = Float64Array.from(times as ArrayLike<number>, Number);
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return values;
  throw new CisternError(`times must hold numbers or dates, got ${show(times[bad])} at row ${bad}`);
}
