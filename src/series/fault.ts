import { show } from "../support/mod.ts";
import type { Series } from "./series.ts";
import { timeWriter } from "./time/calendar.ts";
import { zoneOfRepeats } from "./time/zones.ts";

/**
 * Why a series of a panel cannot be forecast as it is, as a clause such as "it has two rows for
 * 2024-03-01"; undefined if nothing stands in the way. A gap in time is no fault.
 */
export function seriesFault({ data, dims, columns, time }: Series): string | undefined {
  if (data.length === 0) return "it has no values";
  const when = (row: number): string => time ? timeWriter(time)(time.values[row]) : `row ${row}`;
  const sorted = time?.values.toSorted();
  const twice = sorted?.find((value, at) => value === sorted[at - 1]);
  if (twice !== undefined && !(time!.dated && zoneOfRepeats(time!.values))) {
    return `it has two rows for ${when(time!.values.indexOf(twice))}`;
  }
  const bad = data.findIndex((value) => !Number.isFinite(value));
  if (bad < 0) return undefined;
  const column = dims > 1 ? ` in column ${show(columns[bad % dims])}` : "";
  const what = Number.isNaN(data[bad]) ? "a missing" : "an infinite";
  return `it has ${what} value${column} at ${when(Math.floor(bad / dims))}`;
}
