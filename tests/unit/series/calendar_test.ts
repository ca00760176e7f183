import assert from "node:assert/strict";
import {
  calendarAfter,
  calendarOf,
  calendarSeasons,
  isCalendar,
  Series,
  timeLabels,
  timesAfter,
  timesFrom,
} from "../../../src/series/mod.ts";
import { fc } from "../../support/fast_check.ts";
import { read, refuses, sample } from "./support.ts";

const table = (times, name = "time") =>
  [`${name},v`, ...times.map((time, row) => `${time},${row * 7 % 11}.5`)].join("\n");
const range = (count) => Array.from({ length: count }, (_, at) => at);

const CASES = {
  "year_and_week.csv": [150, "2021-W47|2021-W48", [52.18]],
  "dst_daily_offsets.csv": [60, "2023-12-25 00:00:00-05:00|2023-12-26 00:00:00-05:00", [5, 260.89]],
  "dst_daily_utc.csv": [60, "2023-12-25 05:00:00|2023-12-26 05:00:00", [5, 260.89]],
  "opening_hours.csv": [140, "2022-03-15 08:00|2022-03-15 09:00", [10, 70, 3652.5]],
  "mon_to_sat.csv": [60, "2023-03-13|2023-03-14", [6, 313.07]],
  "business_month_end.csv": [48, "2022-01-31|2022-02-28|2022-03-31|2022-04-29", [12]],
};
for (const [name, [rows, next, seasons]] of Object.entries(CASES)) {
  Deno.test(`${name} has no gaps, and goes on by its pattern`, async () => {
    const { series, warnings } = await read(sample(name), { missing: "interpolate" });
    const labels = next.split("|");
    assert.deepEqual([series.steps, series.dims, warnings], [rows, 1, []]);
    assert.deepEqual(series.time.next(labels.length).labels, labels);
    assert.deepEqual(calendarSeasons(series.time), seasons);
  });
}

Deno.test("autumn's repeated hour is a clock change, with or without the zone", async () => {
  const file = sample("dst_local_autumn.csv");
  const { series, time, warnings } = await read(file, { missing: "interpolate" });
  assert.deepEqual([series.steps, time.next(1).labels], [96, ["2023-10-30 23:00"]]);
  assert.deepEqual(timeLabels(time).slice(50, 52), ["2023-10-29 02:00", "2023-10-29 02:00"]);
  assert.match(warnings.join(), /clock change.*timeZone/);
  const zoned = await read(file, { timeZone: "Europe/Berlin" });
  assert.deepEqual([zoned.series.data, zoned.warnings], [series.data, []]);
  assert.deepEqual([...zoned.time.values], range(96).map((at) => Date.UTC(2023, 9, 26, 22 + at)));
  // No clock went back on that night.
  await refuses(new TextDecoder().decode(file).replaceAll("-10-", "-08-"), /duplicate time/);
  await refuses(file, /timeZone must be a zone/, { timeZone: "Mars/Olympus" });
});

Deno.test("weeks are counted as ISO 8601 does, as epidemiology does, or 52 to a year", async () => {
  const next = async (weeks, name) => {
    const { time, warnings } = await read(table(weeks, name));
    assert.deepEqual(warnings, []);
    return time.next(2).labels.join();
  };
  assert.equal(await next([202050, 202051, 202052], "week"), "202053,202101");
  assert.equal(await next([202101, 202102, 202103], "week"), "202104,202105");
  assert.equal(await next([202151, 202152, 202201], "period"), "202202,202203");
  assert.equal(await next([201452, 201453, 201501], "epiweek"), "201502,201503");
  assert.equal(await next(["2020,51", "2020,52", "2021,1"], "year,week"), "2021-W02,2021-W03");
  assert.equal(await next([202110, 202111, 202112], "month"), "202201,202202");
});

Deno.test("a slice goes on from its own end, by the pattern of the whole", async () => {
  const { series } = await read(sample("mon_to_sat.csv"));
  const part = series.slice(4, 6).select(["y"]);
  assert.deepEqual(part.time.next(2).labels, ["2023-01-09", "2023-01-10"]);
  const after = timesAfter(part.time, 6);
  assert.deepEqual(after.values, series.time.values.slice(6, 12));
  assert.deepEqual(timeLabels(timesAfter(after, 1)), ["2023-01-16"]);
  assert.deepEqual(timesAfter(part.time, 0).next(1).labels, ["2023-01-09"]);
  assert.deepEqual(timeLabels(timesFrom(calendarAfter(calendarOf(part.time), 6), 1)), [
    "2023-01-16",
  ]);
  assert.throws(() => series.slice(0, 0).time.next(1), /cannot go on from no rows/);
  assert.throws(() => part.time.next(-1), /steps must be a whole number/);
});

Deno.test("an index that a user built goes on too, and is still three fields", () => {
  const values = Float64Array.from(range(4), (month) => Date.UTC(2024, month + 1, 0));
  const given = { name: "month", values, dated: true };
  const { time } = new Series(new Float64Array(4), 1, given);
  assert.deepEqual(time.next(2).labels, ["2024-05-31", "2024-06-30"]);
  assert.deepEqual(structuredClone(time), given);
  assert.deepEqual([calendarOf(given), null, {}].map(isCalendar), [true, false, false]);
  assert.ok(!isCalendar({ ...calendarOf(given), pattern: { kind: "hours", runs: [] } }));
});

Deno.test("the seasons that a spacing suggests", () => {
  const seasons = (timeOf, dated = true) =>
    calendarSeasons({ name: "t", values: Float64Array.from(range(30), timeOf), dated });
  assert.deepEqual(seasons((at) => at * 3_600_000), [24, 168, 8766]);
  assert.deepEqual(seasons((at) => Date.UTC(2000, 0, at)), [7, 365.25]);
  assert.deepEqual(seasons((at) => Date.UTC(2000, 3 * at)), [4]);
  assert.deepEqual(seasons((at) => Date.UTC(2000 + at, 0)), []);
  assert.deepEqual(seasons((at) => Number((1958.042 + at / 12).toFixed(3)), false), [12]);
  assert.deepEqual(seasons((at) => 1990 + at, false), []);
  assert.deepEqual(seasons((at) => at / 4, false), []);
});

/** The days from `start` on that `keep` holds for, each at the given hours. */
function* daysWhere(start, keep, hours = () => [0]) {
  for (let day = start;; day = day.add({ days: 1 })) {
    if (keep(day)) {
      yield* hours(day).map((hour) => day.toPlainDateTime().add({ minutes: hour * 60 }));
    }
  }
}
const works = (day) => day.dayOfWeek < 6;
const noWorkBeyond = (day, side) =>
  [1, 2, 3].map((days) => day.add({ days: side * days }))
    .every((other) => other.month !== day.month || !works(other));
const DAYS = {
  "every day": () => true,
  "working days": works,
  "Sunday to Thursday": (day) => day.dayOfWeek % 7 < 5,
  "Monday, Wednesday and Friday": (day) => [1, 3, 5].includes(day.dayOfWeek),
  "Tuesdays": (day) => day.dayOfWeek === 2,
  "month starts": (day) => day.day === 1,
  "month ends": (day) => day.day === day.daysInMonth,
  "quarter ends": (day) => day.day === day.daysInMonth && day.month % 3 === 0,
  "first working days": (day) => works(day) && noWorkBeyond(day, -1),
  "last working days": (day) => works(day) && noWorkBeyond(day, 1),
  "third Fridays": (day) => day.dayOfWeek === 5 && Math.ceil(day.day / 7) === 3,
  "the 1st and the 15th": (day) => day.day === 1 || day.day === 15,
  "the 15th and the last": (day) => day.day === 15 || day.day === day.daysInMonth,
  "every ten days": (day) => [1, 11, 21].includes(day.day),
};
const HOURS = {
  "office hours": [works, () => [9, 10, 11, 12, 13, 14, 15, 16]],
  "a lunch break": [() => true, () => [9.5, 10, 10.5, 11, 13, 13.5, 14]],
  "a short Saturday": [(day) => day.dayOfWeek < 7, (day) => works(day) ? [8, 10, 12, 14] : [8, 10]],
  "every six hours": [() => true, () => [0, 6, 12, 18]],
};
const naive = (time) => time.toPlainDateTime().toString().replace("T", " ");
/** Each with whether the reader must be told the zone. */
const SPELLINGS = [
  [(time) => time.toString(), false],
  [(time) => time.toString({ timeZoneName: "never" }), true],
  [(time) => time.toInstant().toString(), true],
  [(time) => String(time.epochMilliseconds / 1000), true],
  [naive, true],
  [naive, false],
  [(time) => naive(time).replace(/(\d+)-(\d+)-(\d+)(.*):00$/, "$3.$2.$1$4"), true],
];
const ZONES = ["UTC", "Europe/London", "America/New_York", "Australia/Sydney", "Asia/Kolkata"];

Deno.test("any calendar, in any zone and spelling, goes on with its true next times", async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(DAYS), ...Object.keys(HOURS), "hourly"),
      fc.constantFrom(...ZONES),
      fc.constantFrom(...SPELLINGS),
      fc.integer({ min: 0, max: 4000 }),
      fc.constantFrom(0, 9.5, 23),
      async (kind, zone, [spell, told], days, hour) => {
        const start = Temporal.PlainDate.from("2008-01-01").add({ days });
        const [rows, steps] = kind in DAYS ? [40, 12] : [200, 100];
        const times = kind === "hourly"
          ? range(rows + steps).map((hours) => start.toZonedDateTime(zone).add({ hours }))
          : daysWhere(start, ...HOURS[kind] ?? [DAYS[kind], () => [hour]]).take(rows + steps)
            .map((time) => time.toZonedDateTime(zone)).toArray();
        // Without its zone, nothing tells that an hourly clock will change.
        const timeZone = told || kind === "hourly" && spell === naive ? zone : undefined;
        const labels = times.map(spell);
        const { time, warnings } = await read(table(labels.slice(0, rows)), {
          timeZone,
          missing: "interpolate",
        });
        assert.deepEqual([timeLabels(time), warnings], [labels.slice(0, rows), []]);
        const saved = JSON.parse(JSON.stringify(calendarOf(time)));
        assert.deepEqual(saved, calendarOf(time));
        assert.deepEqual(timeLabels(timesFrom(saved, steps)), labels.slice(rows));
      },
    ),
    { seed: 1, numRuns: 200, endOnFailure: true },
  );
});

Deno.test("offsets that change tell the zone, and so the changes to come", async () => {
  const { time } = await read(sample("dst_daily_offsets.csv"));
  const spring = time.next(56).labels.slice(-2);
  assert.deepEqual(spring, ["2024-03-08 00:00:00-05:00", "2024-03-11 00:00:00-04:00"]);
  const named = await read(
    table(["27 12:00 CEST", "28 12:00 CEST", "29 12:00 CET"].map((end) => `2023-10-${end}`)),
  );
  assert.deepEqual(named.time.next(1).labels, ["2023-10-30 12:00 CET"]);
});

Deno.test("a holiday is a gap, and is filled without the weekend beside it", async () => {
  const days = daysWhere(Temporal.PlainDate.from("2024-03-04"), works).take(30)
    .map((time) => time.toPlainDate().toString()).toArray();
  const file = table(days.filter((day) => day !== "2024-03-29"));
  assert.deepEqual(timeLabels((await read(file, { missing: "interpolate" })).time), days);
});

Deno.test("opening hours that are stamped in UTC follow the clock that they keep", async () => {
  const bars = daysWhere(Temporal.PlainDate.from("2024-02-12"), works, () => [10, 11, 12, 13, 14])
    .take(160).map((time) => time.toZonedDateTime("America/New_York").toInstant().toString())
    .toArray();
  const { time, warnings } = await read(table(bars.slice(0, 150)));
  assert.deepEqual([time.next(10).labels, warnings], [bars.slice(150), []]);
});

Deno.test("the hour that spring skips is a gap, until the zone is named", async () => {
  const file = table(["00", "01", "03", "04", "05"].map((hour) => `2024-03-31 ${hour}:00`));
  assert.match((await read(file)).warnings[0], /1 gap.*clocks went forward.*timeZone/);
  assert.deepEqual((await read(file, { timeZone: "Europe/Berlin" })).warnings, []);
});
