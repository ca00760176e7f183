import assert from "node:assert/strict";
import { read, refuses, rowsOf } from "./support.ts";

const VALUES = [5, 3, 8, 1, 9, 4, 7, 2, 6, 0, 5.5, 3.5, 8.5];
const table = (name, times) =>
  [...name ? [`${name};v`] : [], ...times.map((time, row) => `${time};${VALUES[row]}`)].join("\n");

const CONTINUED = [
  ["date", "2024-02-26|2024-02-27|2024-02-28", "2024-02-29|2024-03-01"],
  ["date", "2023-10-31|2023-11-30|2023-12-31", "2024-01-31|2024-02-29"],
  ["date", "29.12.2023|30.12.2023|31.12.2023", "01.01.2024|02.01.2024"],
  ["date", "1/29/2024|1/30/2024|1/31/2024", "2/1/2024|2/2/2024"],
  ["date", "01/11/2023|01/12/2023|01/01/2024", "01/02/2024|01/03/2024"],
  ["date", "Nov-68|Dec-68|Jan-69", "Feb-69|Mar-69"],
  ["date", "20240130|20240131|20240201", "20240202|20240203"],
  [
    "day",
    "2024-01-04|2024-01-05|2024-01-08|2024-01-09|2024-01-10|2024-01-11",
    "2024-01-12|2024-01-15",
  ],
  ["month", "1950.10|1950.11|1950.12|1951.01", "1951.02|1951.03"],
  ["id;year", "1;2001|2;2002|3;2003|4;2004|5;2005", "2006|2007"],
  [
    "",
    "29;Jan;2020|30;Jan;2020|31;Jan;2020|1;Feb;2020|2;Feb;2020|3;Feb;2020",
    "2020-02-04|2020-02-05",
  ],
  ["q", "2023Q2|2023Q3|2023Q4", "2024Q1|2024Q2"],
  [
    "at",
    "2024-01-01T22:30:00+01:00|2024-01-01T23:00:00+01:00",
    "2024-01-01T23:30:00+01:00|2024-01-02T00:00:00+01:00",
  ],
  ["at", "23:40|23:50|00:00", "00:10|00:20"],
  ["timestamp", "1700000000|1700000060|1700000120", "1700000180|1700000240"],
  ["Time (s)", "0.1|0.2|0.3", "0.4|0.5"],
  ["t", "0|0.02|0.04|0.06|0.08", "0.1|0.12"],
  ["", "10|20|30|40|50", "60|70"],
  ["year;month", "2023;10|2023;11|2023;12", "2024-01|2024-02"],
  ["Year;Month", "2023;Oct|2023;Nov|2023;Dec", "2024-01|2024-02"],
  ["year;doy", "2020;364|2020;365|2021;1", "2021-01-02|2021-01-03"],
  ["date;time", "2024-01-01;22:00|2024-01-01;23:00", "2024-01-02 00:00|2024-01-02 01:00"],
  ["", "2023;9|2023;10|2023;11|2023;12|2024;1|2024;2", "2024-03|2024-04"],
];

for (const [name, times, next] of CONTINUED) {
  Deno.test(`time goes on after ${times}`, async () => {
    const cells = times.split("|");
    const { series, time, warnings } = await read(table(name, cells));
    assert.deepEqual([...series.data], VALUES.slice(0, cells.length));
    assert.deepEqual([time.next(2).labels, warnings], [next.split("|"), []]);
  });
}

Deno.test("a date and its time of day may share a name in an aligned table", async () => {
  const { series, time } = await read("when v\n2024-01-01 10:00 5\n2024-01-01 11:00 3");
  assert.deepEqual([series.columns, time.next(1).labels], [["v"], ["2024-01-01 12:00"]]);
});

Deno.test("measurements are not taken for time", async () => {
  for (const name of ["T", "index", "min", "response time"]) {
    const { series, time } = await read(table(name, [30, 21, 26, 14, 19, 12]));
    assert.deepEqual([series.dims, time], [2, null], name);
  }
  assert.deepEqual(await rowsOf(table("T", [90, 60, 45, 37, 33, 31])).then((rows) => rows[0]), [
    90,
    5,
  ]);
  assert.equal((await read("1\n2\n3\n4\n5\n6")).series.steps, 6);
});

Deno.test("dates that read both ways are refused until dateOrder is given", async () => {
  const file = table("date", ["01/02/2024", "01/03/2024", "01/04/2024"]);
  await refuses(file, /line 2.*dateOrder/);
  assert.equal((await read(file, { dateOrder: "mdy" })).time.values[0], Date.UTC(2024, 0, 2));
  assert.equal((await read(file, { dateOrder: "dmy" })).time.values[0], Date.UTC(2024, 1, 1));
  await refuses(table("date", ["2023-02-27", "2023-02-28", "2023-02-29"]), /line 4.*not a date/);
});

Deno.test("rows are put in order, and it is said", async () => {
  const reversed = await read(table("year", [2003, 2002, 2001]));
  assert.deepEqual([...reversed.series.data], [8, 3, 5]);
  assert.match(reversed.warnings[0], /newest first/);
  const shuffled = await read(table("d", ["2024-01-02", "2024-01-03", "2024-01-01"]));
  assert.deepEqual([...shuffled.series.data], [8, 5, 3]);
  assert.match(shuffled.warnings[0], /out of order, first at line 4/);
  assert.deepEqual(await rowsOf(table("d", ["2024-01-02", "2024-01-01"]), { time: false }), [[5], [
    3,
  ]]);
});

Deno.test("a repeated row is dropped, and a repeated time with other values is refused", async () => {
  const { series, warnings } = await read("d,v\n2024-01-01,1\n2024-01-01,1\n2024-01-02,2");
  assert.deepEqual([...series.data], [1, 2]);
  assert.match(warnings[0], /1 duplicate row, first at line 3/);
  await refuses("d,v\n2024-01-01,1\n2024-01-01,3", /line 2 and line 3 have a duplicate time/);
});

Deno.test("gaps are named, filled or split; uneven spacing is named", async () => {
  const file = "month,v\n2023-11,1\n2023-12,2\n2024-02,64\n2024-03,7";
  assert.match((await read(file)).warnings[0], /1 gap of 1 row.*2023-12 to 2024-02 at line 4/);
  const filled = await read(file, { missing: "interpolate" });
  assert.deepEqual([...filled.series.data], [1, 2, 33, 64, 7]);
  assert.equal(filled.time.values[2], Date.UTC(2024, 0, 1));
  const { sequences } = await read(file, { missing: "split" });
  assert.deepEqual(sequences.map(({ data }) => [...data]), [[1, 2], [64, 7]]);
  assert.match((await read(table("time", [0, 1, 2.4, 3.1, 4.7]))).warnings[0], /unevenly/);
  await refuses(table("time", [0, 1, 2, 1e7]), /too many to interpolate/, {
    missing: "interpolate",
  });
});

Deno.test("time chooses the column, and the others are accounted for", async () => {
  const { used, leftOut } = await read("k,v,note,w\n1,5,a,\n4,3,b,", { time: "K" });
  assert.deepEqual(used, [{ name: "v", position: 1 }]);
  assert.deepEqual(leftOut.map(({ position, reason }) => [position, reason]), [
    [0, "it is the time"],
    [2, "it holds text"],
    [3, "it is empty"],
  ]);
});
