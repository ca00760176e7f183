/** The calendar step, as in src/transforms/steps/calendar.ts. A device counts rows to know the date. */
import { modulo, type RowDays, rowsPerCycle } from "../../series/mod.ts";
import { offsets } from "../../support/mod.ts";
import {
  calendarParameters,
  type DateEffect,
  levelDiscount,
  MIN_OPEN_FACTOR,
  SHIFT_RANGE,
  SHIFTS,
} from "../../transforms/mod.ts";
import { indices, reals } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import type { StepCode, StepSite } from "./steps.ts";

/** Dates and weekdays repeat every 400 years. Both are counted from 1 March of the year 0. */
const ERA = { days: 146_097, months: 4_800 };
const DAYS_TO_1970 = 719_468;
const WEDNESDAY = 2;
/** A day from the end of a month is stored as this less it, and no shift as one beyond any row. */
const FROM_END = 31;
const NO_SHIFT = 10_000;

/** A division of counts that rounds down in every language. */
const quotient = (name: string, by: number): string => `(${name} - ${name} % ${by}) / ${by}`;

function monthStart({ w, name }: StepSite): Routine {
  return w.routine({
    name: `${name}_month_start`,
    doc: "The first day of a month. Both count from 1 March of the year 0.",
    owner: null,
    scalars: { month: "count" },
    gives: "count",
    body: [
      w.count("year", quotient("month", 12)),
      w.count("fifths", "153 * (month % 12) + 2"),
      w.count("leaps", `${quotient("year", 4)} - ${quotient("year", 100)}`),
      w.give(`365 * year + leaps + ${quotient("year", 400)} + ${quotient("fifths", 5)}`),
    ],
  });
}

/** The counters of rows, which are 0 at the first training row, and the code that reads them. */
function rowCounters(
  site: StepSite,
  clock: RowDays,
  start: Routine,
): { row: Code; days: Code; tick: Code } {
  const { w, name, positionNow } = site, { span, counts } = clock, rows = rowsPerCycle(clock);
  const era = span ? ERA.days : ERA.months, length = counts.length * (span || 1);
  const within = w.counter(
    `${name}_row`,
    "count",
    modulo(positionNow, rows),
    "The row in its cycle.",
  );
  const cycles = w.counter(
    `${name}_cycle`,
    "count",
    modulo(Math.floor(positionNow / rows), era),
    "The weeks, or longer rows, since the first one of training.",
  );
  const shift = modulo(-clock.position, rows), earlier = Math.floor(-clock.position / rows);
  const origin = modulo(clock.start + earlier * length + (span ? DAYS_TO_1970 : -2), era);
  const row = w.count("row", shift ? `(${within} + ${shift}) % ${rows}` : within);
  const slots = offsets(counts).slice(1, -1).filter((first) => first < rows);
  return {
    row,
    days: [
      slots.length > 0 && row,
      w.count(
        "slot",
        `${cycles}${length > 1 ? ` * ${length}` : ""} + ${origin + era}`,
        shift > 0 || slots.length > 0,
      ),
      shift > 0 && w.when(`${within} >= ${rows - shift}`, `slot += ${length};`),
      slots.map((first) => w.when(`row >= ${first}`, "slot += 1;")),
      span ? [w.count("first", `slot % ${era} + ${era}`), w.count("days", span)] : [
        w.count("first", w.apply(start, `slot % ${era} + ${era}`)),
        w.count("days", `${w.apply(start, `slot % ${era} + ${era + 1}`)} - first`),
      ],
    ],
    tick: [
      `${within} += 1;`,
      w.when(`${within} >= ${rows}`, `${within} = 0;`, `${cycles} = (${cycles} + 1) % ${era};`),
    ],
  };
}

/** Declares the dates of every column, and gives the routine that joins their effects on the row. */
function jointEffect(site: StepSite, columns: DateEffect[][], days: Code, start: Routine): Routine {
  const { w, name } = site, [least, most] = SHIFT_RANGE, { cast } = w.syntax;
  // C has no empty arrays.
  const all = [...columns.flat(), { day: 1 } as DateEffect];
  const [starts, months, dates, shifts, sizes] = ["DATES_PTR", "MONTH", "DAY", "SHIFT", "EFFECT"]
    .map((what) => `${name.toUpperCase()}_${what}`);
  w.declare(
    indices(starts, offsets(columns.map(({ length }) => length))),
    indices(months, all.map(({ month = 0 }) => month), "Each date's month, or 0 for every month."),
    indices(
      dates,
      all.map(({ day }) => day > 0 ? day : FROM_END - day),
      `Its day; ${FROM_END + 1} is the last.`,
    ),
    indices(
      shifts,
      all.flatMap(({ on }) => SHIFTS.get(on)!.map((shift) => (shift ?? NO_SHIFT) - least)),
      `By its weekday, the days to the one that it affects, plus ${-least}.`,
    ),
    reals(
      sizes,
      all.flatMap(({ add = 0, factor = 1 }) => [add, factor]),
      "What it adds, and its factor.",
    ),
  );
  const asIndex = (variable: string, value: string): Code => [
    w.count(`${variable}_count`, value),
    w.index(variable, cast(`${variable}_count`, "index")),
  ];
  const size = `${sizes}[2 * at + part]`, reach = most - least;
  return w.routine({
    name: `${name}_effect`,
    doc: "What the row's dates add to a column (part 0), or multiply it by (part 1).",
    scalars: { k: "index", part: "index" },
    gives: "real",
    body: [
      days,
      asIndex("end", `days + ${reach}`),
      w.variable("joint", cast("part", "real")),
      w.each(
        "ahead",
        "end",
        w.count("later", cast("ahead", "count")),
        w.count("date", `first + later - ${most}`),
        w.count("scaled", `date * ${ERA.months}`),
        w.count("month", `${quotient("scaled", ERA.days)} + 1`, true),
        [0, 1].map(() => w.when(`${w.apply(start, "month")} > date`, "month -= 1;")),
        asIndex("of_year", "(month + 2) % 12 + 1"),
        asIndex("day", `date + 1 - ${w.apply(start, "month")}`),
        asIndex("from_end", `${w.apply(start, "month + 1")} + ${FROM_END} - date`),
        asIndex("weekday", `(date + ${WEDNESDAY}) % 7`),
        w.eachInSpan(
          "at",
          starts,
          "k",
          w.index("own_month", w.lookUp(months, "at")),
          w.index("own_day", w.lookUp(dates, "at")),
          w.index("moved", `ahead + ${w.lookUp(shifts, "7 * at + weekday")}`),
          w.when(
            "(own_month == 0 || own_month == of_year) && (own_day == day || own_day == from_end)",
            w.when(
              `moved >= ${reach} && end > moved`,
              w.when("part == 0", w.update("joint", "+", size)),
              w.when("part == 1", w.update("joint", "*", size)),
            ),
          ),
        ),
      ),
      w.give("joint"),
    ],
  });
}

export function calendar(_: unknown, site: StepSite): StepCode {
  const { w, memory } = site, columns = site.parameters.map(calendarParameters);
  const [{ clock, profile: { length: parts } }] = columns, start = monthStart(site);
  const { row, days, tick } = rowCounters(site, clock, start);
  const effect = jointEffect(site, columns.map(({ effects }) => effects), days, start);
  const [add, factor] = ["0", "1"].map((part) => w.apply(effect, "k", part));
  const profile = site.table(
    "profile",
    columns.flatMap(({ profile }) => profile),
    "Each column's usual values over a cycle.",
  );
  const width = Math.ceil(rowsPerCycle(clock) / parts);
  const findUsual = [
    row,
    width > 1 && w.count("part", quotient("row", width)),
    w.index("place", w.syntax.cast(width > 1 ? "part" : "row", "index")),
    w.constant("usual", `${profile}[${parts > 1 ? `k * ${parts}` : "k"} + place]`),
  ];
  const [sum, usualSum] = ["0", "1"].map(memory), discount = levelDiscount(clock);
  const adjust: Code = [
    findUsual,
    w.constant("factor", factor),
    w.when(
      w.test("factor", "<", MIN_OPEN_FACTOR),
      w.when(w.test(usualSum, ">", 0), w.give(w.op("usual", "*", w.op(sum, "/", usualSum)))),
      w.give("usual"),
    ),
    w.constant("adjusted", w.op(w.op("value", "/", "factor"), "-", add)),
  ];
  return {
    preview: [adjust, w.give("adjusted")],
    forward: [
      adjust,
      w.set(sum, w.plusProduct("adjusted", discount, sum)),
      w.set(usualSum, w.plusProduct("usual", discount, usualSum)),
      w.give("adjusted"),
    ],
    inverse: w.give(w.op(w.op("value", "+", add), "*", factor)),
    afterRow: tick,
  };
}
