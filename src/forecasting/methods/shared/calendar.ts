/** The dates that matter to a panel: learnt from the mean of its series, and then sized for each. */
import { mean } from "../../../numerics/mod.ts";
import { knownValues, type RowDays, rowDays, type TimeIndex } from "../../../series/mod.ts";
import {
  type DateEffect,
  learnDateEffects,
  MIN_OPEN_FACTOR,
  resizeEffects,
  rowEffects,
  sharedFinder,
  slotMeans,
  type Slots,
  withoutDrivers,
  withoutEffect,
} from "../../../transforms/mod.ts";
import type { Entry, Track } from "../../panel.ts";

/** The effects on the mean series. What they add is in units of a series' mean absolute value. */
export interface PanelCalendar {
  /** That of the rows' clock. Series with another are left as they are. */
  span: number;
  effects: DateEffect[];
}

/** How many of a track's rows may be learnt from. */
type KnownRows = (rows: number) => number;

const allRows: KnownRows = (rows) => rows;

/** The tracks that have even dates, each with its clock. */
function datedTracks(entries: Entry[]): [Track, RowDays][] {
  // The series of a file share their times where those are the same.
  const clocks = new Map<TimeIndex | undefined, RowDays | null>();
  return entries.flatMap(({ past: { time }, tracks }) => {
    if (!clocks.has(time)) clocks.set(time, rowDays(time));
    const clock = clocks.get(time);
    return clock ? tracks.map((track): [Track, RowDays] => [track, clock]) : [];
  });
}

function knownSlots(
  { values, drivers }: Track,
  clock: RowDays,
  known: KnownRows,
): Slots & { size: number } {
  const rows = Math.max(1, known(values.length));
  const [own, ...inputs] = [values, ...drivers].map((each) => each.subarray(0, rows));
  const slots = withoutDrivers(slotMeans(own, clock, 0), inputs);
  return { ...slots, size: mean(knownValues(slots.values).map(Math.abs)) || 0 };
}

/** The effects that the series show together, if they show any. */
export function learnPanelCalendar(entries: Entry[], known = allRows): PanelCalendar | undefined {
  const dated = datedTracks(entries);
  if (dated.length === 0) return undefined;
  const [longest, clock] = dated.reduce((a, b) => b[0].values.length > a[0].values.length ? b : a);
  const { first, values: { length } } = knownSlots(longest, clock, known);
  const [sums, counts] = [0, 1].map(() => new Float64Array(length));
  for (const [track, own] of dated) {
    const shift = (own.start - clock.start) / (clock.span || 1);
    if (own.span !== clock.span || !Number.isInteger(shift)) continue;
    const slots = knownSlots(track, own, known), offset = slots.first + shift - first;
    slots.values.forEach((value, slot) => {
      const share = value / slots.size, at = offset + slot;
      if (Number.isNaN(share) || at < 0 || at >= length) return;
      sums[at] += share;
      counts[at]++;
    });
  }
  const effects = learnDateEffects({
    clock,
    first,
    values: sums.map((sum, at) => sum / counts[at]),
  });
  return effects.length > 0 ? { span: clock.span, effects } : undefined;
}

/** Gives each track its own effects, over its rows and `steps` more. */
export function setTrackCalendars(
  entries: Entry[],
  calendar: PanelCalendar | undefined,
  steps: number,
  known = allRows,
): void {
  if (!calendar) return;
  const finder = sharedFinder(calendar.effects);
  for (const [track, clock] of datedTracks(entries)) {
    if (clock.span !== calendar.span) continue;
    const slots = knownSlots(track, clock, known);
    const scaled = calendar.effects.map((each) =>
      each.add ? { ...each, add: each.add * slots.size } : each
    );
    const effectAt = rowEffects(clock, resizeEffects(slots, scaled, finder), finder);
    const [add, factor] = [0, 1].map(() => new Float64Array(track.values.length + steps));
    for (let row = 0; row < add.length; row++) {
      ({ add: add[row], factor: factor[row] } = effectAt(row));
    }
    track.calendar = { add, factor };
  }
}

/** The value of a track's row on an ordinary date. It is missing where the row was closed. */
export function withoutDate({ calendar }: Track, value: number, row: number): number {
  if (!calendar) return value;
  return withoutEffect(value, { add: calendar.add[row], factor: calendar.factor[row] });
}

/** The inverse of `withoutDate`. A closed row of which nothing is known is 0. */
export function withDate({ calendar }: Track, value: number, row: number): number {
  if (!calendar) return value;
  const factor = calendar.factor[row];
  return Number.isNaN(value) && factor < MIN_OPEN_FACTOR ? 0 : (value + calendar.add[row]) * factor;
}
