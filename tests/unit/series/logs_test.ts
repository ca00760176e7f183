/** Uneven logs: `every`, `aggregate`, and `missing: "zero"` and `"keep"`. */
import assert from "node:assert/strict";
import { readPanel, readSeries, toCsv } from "../../../mod.ts";
import { bytesOf, day, frameOf, range, read, refuses, sample, withWarnings } from "./support.ts";

const HOUR = 3_600_000;
const panelOf = async (file, options) =>
  (await withWarnings(() => readPanel(bytesOf(file), options))).result;
const valuesOf = async (file, options) => [...(await read(file, options)).series.data];
const LOG = `t,y
2024-03-01 00:10,1
2024-03-01 00:50,4
2024-03-01 00:20,1
2024-03-01 01:00,6
2024-03-01 01:30,
2024-03-01 03:59,10`;

Deno.test("every takes the mean, the sum or the last of each step, and missing fills the rest", async () => {
  const cases = [
    [{ missing: "interpolate" }, [2, 6, 8, 10]],
    [{ missing: "keep" }, [2, 6, NaN, 10]],
    [{ missing: "zero", aggregate: "last" }, [4, 6, 0, 10]],
    [{ aggregate: "sum" }, [6, 6, 0, 10]],
    [{ aggregate: "sum", missing: "keep" }, [6, 6, NaN, 10]],
    [{ missing: "split" }, [2, 6, 10]],
  ];
  for (const [options, values] of cases) {
    assert.deepEqual(await valuesOf(LOG, { every: "1h", ...options }), values);
  }
  const { time } = await read(LOG, { every: "60min", aggregate: "sum" });
  assert.deepEqual([...time.values], range(4).map((hour) => Date.UTC(2024, 2, 1, hour)));
  assert.deepEqual(time.next(1).labels, ["2024-03-01 04:00"]);
  await refuses(LOG, /1 gap.*--missing interpolate/, { every: "1h" });
  assert.deepEqual(await valuesOf("time,y\n0.1,1\n0.25,3\n0.3,5\n0.7,7", { every: 0.3 }), [
    2,
    5,
    7,
  ]);
  const frame = await frameOf({ t: ["2024-01-01", "2024-01-01", "2024-01-02"], y: [2, 2, 5] });
  assert.deepEqual([...(await readSeries(frame, { every: "1d", aggregate: "sum" })).data], [4, 5]);
});

Deno.test("weeks start on Monday, and months, quarters and years on their first day", async () => {
  const file = ["d,y", ...range(366).map((at) => `${day(at)},1`)].join("\n");
  const cases = {
    "1w": [7, 7, "2025-01-06"],
    "1mo": [31, 29, "2025-01-01"],
    "quarter": [91, 91, "2025-01-01"],
    "1y": [366, undefined, "2025-01-01"],
  };
  for (const [every, expected] of Object.entries(cases)) {
    const { series: { data }, time, warnings } = await read(file, { every, aggregate: "sum" });
    assert.deepEqual([data[0], data[1], ...time.next(1).labels], expected);
    assert.equal(/early in the last step/.test(warnings.join()), every === "1w");
  }
});

Deno.test("a grid is on the zone's clock through both of its changes, as Temporal counts", async () => {
  const zones = { "Europe/Berlin": ["03-29", "10-25"], "America/New_York": ["03-08", "11-01"] };
  for (const [timeZone, starts] of Object.entries({ ...zones, "Asia/Kolkata": ["03-08"] })) {
    for (const start of starts) {
      const first = Temporal.PlainDate.from(`2024-${start}`).toZonedDateTime(timeZone);
      const times = range(330).map((at) => first.add({ minutes: 17 * at + at * at % 13 }));
      const spellings = [
        [(time) => time.toInstant(), timeZone],
        [(time) => time.toPlainDateTime(), timeZone],
        [(time) => time.epochMilliseconds / 1000, timeZone],
        [(time) => time.toString({ timeZoneName: "never" })],
      ];
      const rounded = (smallestUnit, roundingIncrement) => (time) =>
        time.round({ smallestUnit, roundingIncrement, roundingMode: "floor" }).epochMilliseconds;
      const floors = { "1d": rounded("day"), "6h": rounded("hour", 6), "1h": rounded("hour") };
      for (const [every, floor] of Object.entries(floors)) {
        const steps = [...Map.groupBy(times, floor)].map(([time, own]) => [time, own.length]);
        for (const [write, timeZone] of spellings) {
          const file = ["time,n", ...times.map((time) => `${write(time)},1`)].join("\n");
          const { series, time } = await read(file, { every, aggregate: "sum", timeZone });
          const found = [...time.values].map((value, row) => [value, series.data[row]]);
          assert.deepEqual(found, steps, `${every} from ${write(first)}`);
        }
      }
    }
  }
  const eve = "t,y\n2024-03-29T23:30:00Z,1\n2024-03-30T23:30:00Z,2";
  const { time } = await read(eve, { every: "1d", timeZone: "Europe/Berlin" });
  assert.equal(time.next(1).values[0] - time.values[1], 23 * HOUR);
});

Deno.test("orders become daily sums of each item, twins included", async () => {
  const text = new TextDecoder().decode(sample("orders.csv"));
  const panel = await panelOf(text, { every: "1d", aggregate: "sum" });
  const orders = text.trim().split("\n").slice(1).map((line) => line.split(","));
  assert.deepEqual(Object.keys(panel), [...new Set(orders.map(([, item]) => item))]);
  for (const [id, { data }] of Object.entries(panel)) {
    const sum = (date) =>
      orders.reduce((all, [when, item, qty]) => when === date && item === id ? all + +qty : all, 0);
    assert.deepEqual([...data], range(17).map(day).map(sum));
  }
});

Deno.test("zero fills every absent day, up to the end of the file", async () => {
  const panel = await panelOf(sample("sold_days_only.csv"), { missing: "zero" });
  const { p0, p4 } = panel;
  assert.deepEqual([...p0.data.subarray(0, 6)], [5, 0, 5, 0, 0, 4]);
  assert.deepEqual([p0.steps, p4.steps, [...p4.data.slice(-3)]], [120, 117, [4, 0, 0]]);
  for (const { time } of Object.values(panel)) {
    assert.deepEqual(time.next(2).labels, ["2024-04-30", "2024-05-01"]);
  }
  const sold = toCsv(p0).replace(/^.*,0\n/gm, "");
  assert.deepEqual(await valuesOf(sold, { missing: "zero" }), [...p0.data]);
  const months = "m,y\n2024-01,1\n2024-03,\n2024-05,2\n2024-08,3";
  assert.deepEqual(await valuesOf(months, { missing: "zero" }), [1, 0, 0, 0, 2, 0, 0, 3]);
  const weekdays = range(28).filter((at) => at % 7 < 5 && at !== 9).map((at) => `${day(at)},1`);
  assert.equal((await valuesOf(["d,y", ...weekdays].join("\n"), { missing: "zero" })).length, 20);
});

Deno.test("an exogenous column is not summed, and holds where no row means 0", async () => {
  const file = `d,y,price,sky\n${day(0)},1,2,sun\n${day(0)},3,4,sun\n${day(2)},5,6,rain`;
  const options = { every: "1d", aggregate: "sum", exogenous: ["price", "sky"] };
  assert.deepEqual((await read(file, options)).series.toArray(), [
    [4, 3, 0, 1],
    [0, 3, 0, 1],
    [5, 6, 1, 0],
  ]);
});

Deno.test("a switch is off where no row means 0", async () => {
  const file = `d,promo\n${day(0)},True\n${day(1)},True\n${day(4)},True`;
  const options = { missing: "zero", exogenous: ["promo"] };
  assert.deepEqual(await valuesOf(file, options), [1, 1, 0, 0, 1]);
});

Deno.test("keep leaves NaN in empty cells and in gaps, in a series and in a panel", async () => {
  const rows = [0, 1, 2, 4, 5].map((at) => `${day(at)},${at === 1 ? "" : at}`);
  const kept = [0, NaN, 2, NaN, 4, 5];
  assert.deepEqual(await valuesOf(["d,y", ...rows].join("\n"), { missing: "keep" }), kept);
  const long = ["id,d,y", ...["a", "b"].flatMap((id) => rows.map((row) => `${id},${row}`))];
  assert.deepEqual([...(await panelOf(long.join("\n"), { missing: "keep" })).b.data], kept);
});

Deno.test("a grid that cannot be is refused by its cause", async () => {
  for (const every of ["1M", "soon", "0d", "1.5mo", -1, ""]) {
    await refuses(LOG, /every must be a step such as/, { every });
  }
  await refuses(LOG, /aggregate needs every/, { aggregate: "sum" });
  await refuses(LOG, /needs a unit/, { every: 5 });
  await refuses(LOG, /finer than times such as/, { every: "1s" });
  await refuses(LOG, /too many to interpolate/, { every: "1min", missing: "interpolate" });
  await refuses("y\n1\n5", /needs the time of each row/, { every: "1d" });
  await refuses("time,y\n1,5\n2,3", /times are numbers/, { every: "1d" });
});
