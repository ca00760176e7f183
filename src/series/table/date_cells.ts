/** A column's dates, and which way round their day and month are. */
import type { DateOrder } from "../read_options.ts";
import { type DateParts, isClock, type Spelling, timeOf, zoneOffset } from "../time/dates.ts";
import { isRegular } from "../time/learn.ts";
import { distinct } from "../time/spacing.ts";
import { DAY } from "../time/units.ts";
import { isZone, zoneOfOffsets } from "../time/zones.ts";

const PADDED_ALIKE = [["first", "middle", "day", "month"], ["hour"], ["week"]];
const HALF_CENTURY = 50 * 365 * DAY;

/** Two-digit years, in the centuries that keep neighbouring rows close and the latest as it is. */
function unwrapCenturies(times: Float64Array): void {
  let [shift, previous] = [0, NaN];
  const shifts = times.map((time) => {
    if (Math.abs(time - previous) > HALF_CENTURY) shift += time < previous ? 100 : -100;
    if (!Number.isNaN(time)) previous = time;
    return shift;
  });
  const latest = shifts.reduce((most, each) => Math.max(most, each), 0);
  times.forEach((time, row) => {
    const date = new Date(time);
    times[row] = date.setUTCFullYear(date.getUTCFullYear() + shifts[row] - latest);
  });
}

/** Reads the date cells of one column, in every order that they all allow. */
export class DateCells {
  /** The longest cell, which shows the most of the format. */
  example = "";
  #parts: DateParts = {};
  #unpadded = new Set<string>();
  #readings: Map<DateOrder, Float64Array>;
  /** The offset from UTC of each row, once a cell has had one. */
  #offsets?: Float32Array;

  constructor(readonly capacity: number, first: DateParts, order?: DateOrder) {
    const orders: DateOrder[] = order ? [order] : first.last ? ["dmy", "mdy", "ymd"] : ["dmy"];
    this.#readings = new Map(orders.map((each) => [each, new Float64Array(capacity).fill(NaN)]));
  }

  /** Whether the cells are times of day alone. */
  get clock(): boolean {
    return isClock(this.#parts);
  }

  /** Takes a cell, unless it is no date in any order that the cells before it allow. */
  read(cell: string, parts: DateParts, row: number): boolean {
    const failed: DateOrder[] = [];
    for (const [order, times] of this.#readings) {
      times[row] = order === "ymd" && parts.last?.length === 4 ? NaN : timeOf(parts, order);
      if (Number.isNaN(times[row])) failed.push(order);
    }
    if (failed.length === this.#readings.size) return false;
    for (const order of failed) this.#readings.delete(order);
    if (cell.length >= this.example.length) [this.example, this.#parts] = [cell, parts];
    if (parts.zone && !/^(?:z|utc)$/i.test(parts.zone)) {
      (this.#offsets ??= new Float32Array(this.capacity))[row] = zoneOffset(parts.zone);
    }
    for (const group of PADDED_ALIKE) {
      if (group.some((part) => parts[part]?.length === 1)) {
        group.forEach((part) => this.#unpadded.add(part));
      }
    }
    return true;
  }

  /** Takes a cell that is the same as the one in an earlier row. */
  repeat(earlier: number, row: number): void {
    for (const times of this.#readings.values()) times[row] = times[earlier];
    if (this.#offsets) this.#offsets[row] = this.#offsets[earlier];
  }

  /**
   * The times, in the first of `orders`. Of several that give different times, only those remain that
   * space the rows evenly.
   */
  finish(rows: number): { times: Float64Array; spelling: Spelling; orders: DateOrder[] } {
    const { last, year, joint, region } = this.#parts;
    let readings = [...this.#readings].map(([order, all]) => ({
      order,
      times: all.subarray(0, rows),
    }));
    if ((last ?? year)?.length === 2) readings.forEach(({ times }) => unwrapCenturies(times));
    const narrow = (keep: (reading: typeof readings[0]) => boolean): void => {
      const kept = readings.length > 1 ? readings.filter(keep) : [];
      if (kept.length) readings = kept;
    };
    narrow(({ times }) => isRegular(times));
    // A long table has each date many times.
    narrow(({ times }) => {
      const each = distinct(times);
      return 1.5 * each.length <= times.length && isRegular(each);
    });
    narrow(({ order }) => joint === "." && order === "dmy");
    const [{ order, times }] = readings;
    const sure = readings.every((other) => other.times.every((t, row) => Object.is(t, times[row])));
    const date = { example: this.example, order, unpadded: [...this.#unpadded] };
    const zone = isZone(region) ? region : this.#offsets && zoneOfOffsets(times, this.#offsets);
    return {
      times,
      spelling: { kind: "like", date, ...zone && { zone } },
      orders: sure ? [order] : readings.map((reading) => reading.order),
    };
  }
}
