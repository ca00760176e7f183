/** Time zones: between instants and what a wall clock shows, both in milliseconds since 1970. */
import { differences } from "../../numerics/mod.ts";
import { distinct, isOrdered, median } from "./spacing.ts";
import { DAY, HOUR } from "./units.ts";

/** A stretch of time between two clock changes. */
interface Era {
  from: number;
  to: number;
  offset: number;
}

/** Temporal's range, less a margin. */
const FARTHEST = 8.6e15;
/** A call to Temporal takes microseconds, and a file has millions of rows in a few eras. */
const knownEras = new Map<string, Era[]>();

function zoned(zone: string, time: number): Temporal.ZonedDateTime {
  const within = Math.max(-FARTHEST, Math.min(FARTHEST, Math.floor(time) || 0));
  return Temporal.Instant.fromEpochMilliseconds(within).toZonedDateTimeISO(zone);
}

const askOffset = (zone: string, time: number): number => zoned(zone, time).offsetNanoseconds / 1e6;

const nextChange = (zone: string, time: number): number =>
  zoned(zone, time).getTimeZoneTransition("next")?.epochMilliseconds ?? Infinity;

/** Whether Temporal knows a zone such as "Europe/Berlin" or "+05:30". */
export function isZone(zone: unknown): zone is string {
  try {
    return typeof zone === "string" && Boolean(zoned(zone, 0));
  } catch {
    return false;
  }
}

/** How far the clocks of a zone are ahead of UTC at an instant. */
export function offsetAt(zone: string | undefined, time: number): number {
  if (!zone || !(Math.abs(time) < FARTHEST)) return 0;
  const eras = knownEras.getOrInsert(zone, []);
  const known = eras.findLast(({ from, to }) => time >= from && time < to);
  if (known) return known.offset;
  const from = zoned(zone, time + 1).getTimeZoneTransition("previous")?.epochMilliseconds;
  const offset = askOffset(zone, time);
  eras.push({ from: Math.min(time, from ?? -Infinity), to: nextChange(zone, time), offset });
  return offset;
}

/** What the clocks of a zone show at an instant. */
export const wallTime = (zone: string | undefined, time: number): number =>
  time + offsetAt(zone, time);

/**
 * The instant at which the clocks of a zone show `wall`: of two, the first unless `again`. A time
 * that the clocks skip is read by the offset from before the change.
 */
export function instantOf(zone: string | undefined, wall: number, again = false): number {
  const early = wall - offsetAt(zone, wall - DAY);
  const late = wall - offsetAt(zone, wall + DAY);
  const shows = (time: number): boolean => wallTime(zone, time) === wall;
  return early !== late && shows(late) && (again || !shows(early)) ? late : early;
}

/** The instants of a file's wall times. Of two rows in autumn's repeated hour, the order decides. */
export function instantsOf(zone: string, walls: Float64Array): Float64Array {
  const newestFirst = walls[0] > walls.at(-1)!;
  const ordered = isOrdered(walls);
  const seen = new Set<number>();
  let previous = -Infinity;
  const instants = (newestFirst ? walls.toReversed() : walls).map((wall) => {
    const [first, second] = [instantOf(zone, wall), instantOf(zone, wall, true)];
    // An uneven log does not repeat its times, but steps back.
    const again = seen.has(wall) || ordered && first < previous && previous <= second;
    if (first !== second) seen.add(wall);
    return previous = again ? second : first;
  });
  return newestFirst ? instants.reverse() : instants;
}

/** An offset as ISO 8601 writes it: +05:30. */
export function offsetText(offset: number): string {
  return `${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

/** Of zones that fit a file, one whose next clock change after `time` most of them share. */
function mostUsual(zones: string[], time: number): string | undefined {
  const groups = Map.groupBy(zones, (zone) => nextChange(zone, time));
  return [...groups.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** The zone of a file's offsets: one that changes its clocks as they do, else the latest offset. */
export function zoneOfOffsets(times: Float64Array, offsets: Float32Array): string {
  const stride = Math.ceil(times.length / 50);
  const samples: number[] = [];
  let latest = -1;
  times.forEach((time, row) => {
    if (Number.isNaN(time)) return;
    if (!(time < times[latest])) latest = row;
    const changes = offsets[row] !== offsets[row - 1] || offsets[row] !== offsets[row + 1];
    if (row % stride === 0 || changes && samples.length < 200) samples.push(row);
  });
  const fixed = offsetText(offsets[latest] ?? 0);
  if (samples.every((row) => offsets[row] === offsets[latest])) return fixed;
  const fitting = Intl.supportedValuesOf("timeZone").filter((zone) =>
    [latest, ...samples].every((row) => askOffset(zone, times[row]) === offsets[row])
  );
  return mostUsual(fitting, times[latest]) ?? fixed;
}

const zonesByRepeats = new Map<string, string | undefined>();

/** A zone whose clocks go back in every hour that comes twice among a file's wall times. */
export function zoneOfRepeats(walls: Float64Array): string | undefined {
  const twice = walls.toSorted().filter((time, at, all) => time === all[at - 1]);
  const step = median(differences(distinct(walls)));
  // One row written twice is not an hour's worth of them.
  if (!(step <= HOUR && twice.length * step > HOUR / 2)) return undefined;
  const hours = [...new Set(twice.map((wall) => Math.floor(wall / HOUR) * HOUR))];
  // Clocks go back at night, and at most twice in a year.
  const byDay = hours.some((hour) => (new Date(hour).getUTCHours() + 1) % 24 > 4);
  if (byDay || hours.length > 400) return undefined;
  return zonesByRepeats.getOrInsertComputed(hours.join(), () => {
    const fitting = Intl.supportedValuesOf("timeZone").filter((zone) =>
      hours.every((hour) => {
        const after = askOffset(zone, hour + DAY);
        return askOffset(zone, hour - DAY) === after + HOUR &&
          nextChange(zone, hour - DAY) === hour - after;
      })
    );
    return mostUsual(fitting, hours[0] + DAY);
  });
}
