/** Ordinary text tables that are easily read wrongly, each kind in several spellings. */
import assert from "node:assert/strict";
import { readPanel, readSeries } from "../../../mod.ts";
import { bytesOf, day, range, read, refuses, rowsOf, sample, withWarnings } from "./support.ts";

const VALUES = range(30).map((at) => 10 + at * 7 % 13);
const two = (number) => String(number).padStart(2, "0");
const panelOf = (file, options) => withWarnings(() => readPanel(bytesOf(file), options));
const valuesOf = (panel) =>
  Object.fromEntries(Object.entries(panel).map(([id, { data }]) => [id, [...data]]));

/** Thirty hours from 1 March, each written by `write(day, hour, value)`. */
const hourly = (header, write) =>
  [header || [], VALUES.map((value, at) => write(two(1 + (at / 24 | 0)), two(at % 24), value))]
    .flat().join("\n");

async function assertHourly(file, next) {
  const { series, time, warnings } = await read(file);
  assert.deepEqual([[...series.data], time?.next(1).labels, warnings], [VALUES, [next], []], file);
}

Deno.test("a comma after the seconds separates fields, unless the other lines say otherwise", async () => {
  const { series } = await read(sample("whole_numbers.csv"));
  assert.deepEqual([series.columns, series.steps, series.data[1]], [["y"], 60, 24]);
  for (const header of ["ds,y", "", "Hourly sales"]) {
    for (const joint of [" ", "T"]) {
      const file = hourly(header, (d, h, y) => `2024-03-${d}${joint}${h}:00:00,${y}`);
      assert.deepEqual([...(await read(file)).series.data], VALUES, file);
    }
  }
  await assertHourly(hourly("t,y", (_, h, y) => `${h}:00:00,${y}`), "06:00:00");
  const logged = "2024-03-02 06:00:00,250";
  await assertHourly(hourly("t;y", (d, h, y) => `2024-03-${d} ${h}:00:00,250;${y}`), logged);
  await assertHourly(hourly("t y", (d, h, y) => `2024-03-${d} ${h}:00:00,250 ${y}`), logged);
  for (const header of ["date time y", ""]) {
    const file = hourly(header, (d, h, y) => `2024-03-${d} ${h}:00:00 ${y},5`);
    assert.deepEqual([...(await read(file)).series.data], VALUES.map((y) => y + 0.5));
  }
  assert.deepEqual(await rowsOf("2024-03-01 00:00:00 -12\n2024-03-01 01:00:00 -10"), [[-12], [
    -10,
  ]]);
  await refuses(hourly("time,y", (d, h, y) => `2024-03-${d} ${h}:00:00,250,${y}`), /names 2 col/);
});

Deno.test("compact times are dates, and go on as they are written", async () => {
  const { time } = await read(sample("compact_time.csv"));
  assert.deepEqual([time.values[1], time.next(1).labels], [Date.UTC(2024, 2, 1, 1), [
    "20240303:1200",
  ]]);
  const spellings = `202403D_H00|202403D H00|202403D-H0000|202403DTH|202403D H:00:00|2024-03-D H
    2024-03-DTH|202403DTH0000.000Z|202403DTH0000+0100|2024-03-D_H-00-00|2024-03-D H.00`;
  for (const spelling of spellings.split(/\||\n +/)) {
    const write = (d, h) => spelling.replace("D", d).replace("H", h);
    await assertHourly(hourly("t,y", (d, h, y) => `${write(d, h)},${y}`), write("02", "06"));
  }
  const parts = hourly("Year,Month,Day,Time,y", (d, h, y) => `2024,3,${+d},${h}:00,${y}`);
  await assertHourly(parts, "2024-03-02T06:00:00");
  const next = "20240302 06:00:00";
  await assertHourly(hourly("YYYYMMDD,HH,y", (d, h, y) => `202403${d},${+h},${y}`), next);
  await assertHourly(hourly("date,time,y", (d, h, y) => `202403${d},${h}00,${y}`), next);
});

Deno.test("times without a year are in order, also through New Year and a leap day", async () => {
  const { series, time } = await read(sample("no_year.csv"));
  assert.deepEqual([series.columns, series.steps, time.next(1).labels], [["power"], 60, [
    "03-03 12:00",
  ]]);
  const files = [
    ["month,day,hour,y", (d, h, y) => `${d === "01" ? "12,31" : "1,1"},${+h},${y}`, "01-01 06:00"],
    ["month,day,hour,y", (d, h, y) => `${d === "01" ? "2,29" : "3,1"},${+h},${y}`, "03-01 06:00"],
    ["month,day,hour,y", (d, h, y) => `${d === "01" ? "2,28" : "3,1"},${+h},${y}`, "03-01 06:00"],
    ["Month,Day,Time,y", (d, h, y) => `Mar,${+d},${h}:00,${y}`, "03-02 06:00"],
    ["", (d, h, y) => `Mar ${+d} ${h}:00:00 ${y}`, "03-02 06:00:00"],
    ["day,hour,y", (d, h, y) => `${+d},${+h},${y}`, "day 002 06:00"],
    ["t,y", (d, h, y) => `03/${d}  ${h}:00:00,${y}`, "03/02  06:00:00"],
    ["t;y", (d, h, y) => `${d}.03. ${h}:00;${y}`, "02.03. 06:00"],
    ["t,y", (d, h, y) => `Mar ${+d} ${h}:00:00,${y}`, "Mar 2 06:00:00"],
  ];
  for (const [header, write, next] of files) await assertHourly(hourly(header, write), next);
  for (const pad of [two, String]) {
    const days = VALUES.map((y, at) => `${at < 22 ? "Mar" : "Apr"} ${pad((at + 9) % 31 + 1)},${y}`);
    await assertHourly(["date,y", ...days].join("\n"), `Apr ${pad(9)}`);
  }
  assert.equal((await read("score,y\n10-12,5\n03-01,3\n07-04,8\n01-01,2")).time, null);
});

Deno.test("a flag after a number is taken off and reported, and a factor is not", async () => {
  const { result, warnings } = await panelOf(sample("flags.tsv"));
  assert.deepEqual([result["A,PC,CC"].data.at(-1), result["A,PC,AA"].data[6]], [9.9, 6.3]);
  assert.deepEqual([result["A,PC,BB"].steps, warnings.length], [14, 1]);
  assert.match(warnings[0], /flags "b" \(1\), "p" \(2\)/);
  for (const cell of ["2,5 p", "2,5 bep", "2,5*", "2,5 (e)", "2,5[1]", "2,5r", "2,5 E"]) {
    const { series, warnings } = await read(`year;y\n2001;${cell}\n2002;1,5\n2003;${cell}`);
    assert.deepEqual([[...series.data], warnings.length], [[2.5, 1.5, 2.5], 1], cell);
  }
  const last = "geo,2021,2022,2023 (p)\nAA,1,2,3 p\nBB,: c,5 e,6 p";
  assert.deepEqual(valuesOf((await panelOf(last)).result), { AA: [1, 2, 3], BB: [5, 6] });
  for (const cell of ["2.5k", "2.5 M", "2.5 bn"]) await refuses(`y\n1\n${cell}\n3`, /not a number/);
  assert.deepEqual((await read("seat,y\n12 A,5\n14 C,3")).series.columns, ["y"]);
});

Deno.test("a last line that was cut is dropped, with a warning", async () => {
  const { series, warnings } = await read(sample("cut_last_line.csv"));
  assert.equal(series.steps, 60);
  assert.match(warnings.join(), /line 62.*cut short, and was dropped/);
  const whole = hourly("t,a,b", (d, h, y) => `"2024-03-${d} ${h}:00",${y}.5,${y}.25`);
  const last = '"2024-03-02 06:00",17.5,17.25';
  for (let length = 1; length < last.length; length++) {
    const { series, warnings } = await read(`${whole}\n${last.slice(0, length)}`);
    assert.deepEqual([series.steps, warnings.length], [30, 1], last.slice(0, length));
  }
  assert.equal((await read(`${whole}\n${last.slice(0, 9)}\0\0\0\0`)).series.steps, 30);
  assert.equal((await read(`${whole}\n${last}`)).series.steps, 31);
  assert.equal((await read(`${whole}\n${last.slice(0, -1)}\n`)).series.steps, 31);
});

Deno.test("a legend is a footer, whatever it starts with", async () => {
  const options = { naValues: [":"], missing: "interpolate", layout: "columns" };
  const { result, warnings } = await panelOf(sample("legend_footer.xlsx"), options);
  assert.deepEqual([result.North.steps, result.South.steps], [35, 36]);
  assert.match(warnings.join(), /"Legend.*skipped as a footer/);
  const notes = [
    "\nLegend,\n:,not available\np,provisional",
    "..,not available\n-,nil",
    ",\n1,Break in the series\n2,Estimate",
    "* Provisional,\nSource:,The office, 2024",
    "\nNotes\n(1),see the method\n2023,was revised",
  ];
  for (const note of notes) {
    const { series, warnings } = await read(`month,y\n2024-01,5\n2024-02,3\n2024-03,8\n${note}\n`);
    assert.deepEqual([...series.data], [5, 3, 8], note);
    assert.match(warnings.join(), /skipped as a footer/);
  }
});

Deno.test("years inside the names of columns make a series of each row", async () => {
  const { result } = await panelOf(sample("year_code_header.csv"));
  const { data, time } = result["Land B"];
  assert.deepEqual([Object.keys(result).length, data[0], time.next(1).labels], [20, 25.3, [
    "2022",
  ]]);
  const headers = {
    "Y2012,Y2013,Y2014": "2015",
    "X2012,X2013,X2014": "2015",
    "GDP 2012,GDP 2013,GDP 2014 (est.)": "2015",
    "2010-11,2011-12,2012-13": "2013",
    "FY2011/12,FY2012/13,FY2013/14": "2014",
    "2000,2005,2010": "2015",
    "sales_2023_11,sales_2023_12,sales_2024_01": "2024-02",
    "Nov 2023 sales,Dec 2023 sales,Jan 2024 sales": "2024-02",
    "y_2023Q3,y_2023Q4,y_2024Q1": "2024-Q2",
    "X2024.01.30,X2024.01.31,X2024.02.01": "2024-02-02",
  };
  for (const [names, next] of Object.entries(headers)) {
    const file = `name,${names},note\nA,1.5,4,2,x\nB,7,5,6,\nC,3,9,8,y`;
    const { result } = await panelOf(file);
    assert.deepEqual(
      [[...result.B.data], result.B.time?.next(1).labels],
      [[7, 5, 6], [next]],
      names,
    );
    assert.match((await read(file)).warnings.join(), /a row for each of 3 series/, names);
  }
  const both = "land,pop_2013,gdp_2013,pop_2012,gdp_2012\nA,2,20,1,10\nB,4,40,3,30";
  const { B } = (await panelOf(both)).result;
  assert.deepEqual([B.columns, B.toArray()], [["pop", "gdp"], [[3, 30], [4, 40]]]);
  const channels = "step,ch2001,ch2002,ch2003\n0,1,2,3\n1,4,1,6\n2,2,8,1";
  assert.deepEqual((await read(channels)).warnings, []);
});

Deno.test("rows that repeat an id are still series, and countries are never time", async () => {
  const years = "2012 [YR2012],2013 [YR2013],2014 [YR2014]";
  const measures = `Country,Measure,${years}\nA,pop,1,2,3\nA,gdp,4,5,6\nB,pop,7,8,9\nB,gdp,1,..,..`;
  const footer = "\n,,,,\nData from database: made up,,,,";
  assert.deepEqual(valuesOf((await panelOf(measures + footer)).result), {
    "A/pop": [1, 2, 3],
    "A/gdp": [4, 5, 6],
    "B/pop": [7, 8, 9],
    "B/gdp": [1],
  });
  const twice = await panelOf("name,2012,2013,2014\nA,1,2,3\nB,4,5,6\nA,7,8,9");
  assert.deepEqual(Object.keys(twice.result), ["A", "B", "A (2)"]);
  const one = ["store_id,date,y", ...range(5).map((at) => `7,${day(at)},${at * at}`)].join("\n");
  assert.deepEqual(valuesOf((await panelOf(one)).result), { 7: [0, 1, 4, 9, 16] });
  const counties = "fips,pop2010,pop2011,pop2012\n1001,5,6,8\n1003,4,4,3\n1005,9,7,8";
  assert.deepEqual(valuesOf((await panelOf(counties)).result)[1003], [4, 4, 3]);
  assert.match((await read("Country,2020,2021\nA,1,2\nB,5,4\nC,3,6")).warnings[0], /"Country"/);
  const section = await read("country,y\nA1,5\nB2,3\nC3,8");
  assert.match(section.warnings[0], /no time, and a row for each "country"/);
});

Deno.test("series that share no times are told apart by a name, their order or their values", async () => {
  const { result } = await panelOf(sample("two_sensors.csv"));
  assert.deepEqual(Object.keys(result), ["sensor.room_a", "sensor.room_b"]);
  const mended = { naValues: ["unavailable"], missing: "interpolate" };
  const joined = await withWarnings(() => readSeries(sample("two_sensors.csv"), mended));
  assert.match(joined.warnings[0], /long table of 2 series/);

  const minute = (at) => new Date(Date.UTC(2024, 0, 1, 0, at)).toISOString();
  const log = (name, id, time, value = (at) => 20 + 10 * id(at) + Math.sin(at)) =>
    [`t,${name},y`, ...range(60).map((at) => `${time(at)},${"ab"[id(at)]},${value(at)}`)].join(
      "\n",
    );
  const [inTurn, inBlocks, atRandom] = [
    (at) => at % 2,
    (at) => at / 30 | 0,
    (at) => at * at % 7 & 1,
  ];
  const panels = {
    "one after the other": log("store", inBlocks, day, Math.sin),
    "time starts again": log("k", inBlocks, (at) => minute(at % 30 * 2 + inBlocks(at)), Math.sin),
    "in turn": log("k", inTurn, minute),
    "uneven": log("k", atRandom, (at) => minute(10 * at + at * at % 9)),
  };
  for (const [name, file] of Object.entries(panels)) {
    assert.deepEqual(Object.keys((await panelOf(file)).result), ["a", "b"], name);
  }
  const labelled = [log("location", atRandom, day), log("shift", inTurn, (at) => minute(720 * at))];
  for (const file of labelled) assert.deepEqual((await read(file)).warnings, []);
});

Deno.test("serial days stay numbers, and it is said", async () => {
  assert.match((await read("ds,y\n45352,5\n45353,3")).warnings[0], /serial days/);
});
