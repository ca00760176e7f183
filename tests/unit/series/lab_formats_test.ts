import assert from "node:assert/strict";
import { readSeries } from "../../../src/io/mod.ts";
import { timeLabels } from "../../../src/series/mod.ts";
import { fixture, read, refuses, rowsOf, sample, withWarnings } from "./support.ts";

const lab = (name) => fixture(`lab/${name}`);
const A = [1.234, -2.5, 0.1 + 0.2, 7, 1e-9, 3];
const B = [7, 0, 5, -100, 2, 6];
const ROWS = A.map((a, row) => [a, B[row]]);
/** openpyxl writes 16 digits. */
const SHEET_ROWS = ROWS.with(2, [0.3, 5]);

/** Each file with its options, and the time that follows it. */
const FILES = [
  ["pandas.xlsx", {}, "2024-03-03"],
  ["pandas.xlsx", { sheet: "hourly" }, "2024-03-31 04:00:00"],
  ["pandas.xlsx", { sheet: 3, columns: ["right a", "right b"] }, "2024-03-03"],
  ["mac.xlsx", {}, "2024-03-31 04:00:00"],
  ["vectors.mat", {}],
  ["mixed.mat", { array: "run/rows" }],
  ["mixed.mat", { array: "wide.T" }],
  ["mixed.mat", { columns: ["z_re", "z_im"] }],
  ["v73.mat", {}],
  ["groups.h5", { array: "rows" }],
  ["groups.h5", { array: "records/a,half", time: "day" }, "2024-03-03"],
  ["noleap.nc", {}, "2024-03-04"],
  ["reanalysis.nc", {}, "1948-01-07"],
  ["timeless.nc", { time: "y" }, "6"],
  ["float.wav", {}, String(Number((6 / 44_100).toPrecision(15)))],
  ["bzip2.zip", {}],
  ["lzma.zip", {}],
  ["rows.csv.bz2", {}],
  ["rows.csv.xz", {}],
  ["records.npz", { array: "quoted", columns: ["x'", 'y"'] }],
  ["odd.parquet", {}, "2024-03-03 00:00:00.000000000+05:30"],
  ["odd.arrow", {}, "2024-03-03 00:00:00.000000000+05:30"],
  ["enum.parquet", {}],
];
for (const [name, options, next] of FILES) {
  Deno.test(`${name} reads back exactly with ${JSON.stringify(options)}`, async () => {
    const { series, time, warnings } = await read(lab(name), options);
    assert.deepEqual(series.toArray(), name.endsWith("xlsx") ? SHEET_ROWS : ROWS);
    assert.equal(time?.next(1).labels[0], next);
    assert.doesNotMatch(warnings.join(), /gap|uneven/);
  });
}

Deno.test("the sample of each format", async () => {
  for (const name of ["small.xlsx", "small_v5.mat", "small.h5", "small.nc"]) {
    const { columns, steps, data } = await readSeries(sample(name));
    assert.deepEqual([columns, steps], [["level"], 60], name);
    assert.ok(data.every((value, row) => Math.abs(value - Math.sin(row / 4)) < 1e-15), name);
  }
  const { steps, dims, time } = await readSeries(sample("tone.wav"));
  assert.deepEqual([steps, dims, time.values[8]], [400, 1, 0.001]);
  assert.deepEqual(await rowsOf(lab("int16.wav")), B.map((value) => [value]));
});

Deno.test("a field becomes columns, unpacked, without the cells that never have a value", async () => {
  for (const name of ["field3.nc", "field4.nc"]) {
    const { result, warnings } = await withWarnings(() => readSeries(lab(name)));
    assert.deepEqual(result.toArray(), B.map((b) => [b / 4, b + 20, 0 - b]));
    assert.deepEqual(result.columns, [
      "sst lat=10 lon=0",
      "sst lat=20.5 lon=0",
      "sst lat=20.5 lon=90",
    ]);
    assert.equal(result.time.values[2], Date.UTC(2024, 2, 31));
    assert.match(warnings[0], /left out 1 cell/);
  }
});

Deno.test("where there is a choice, the variables or sheets are listed", async () => {
  await refuses(lab("mixed.mat"), /"run\/rows" \(6 × 2\).*"wide" \(2 × 6\).*--array/);
  await refuses(lab("mixed.mat"), /Did you mean "wide"/, { array: "wde" });
  await refuses(lab("timeless.nc"), /no axis of time.*"mask" \(y: 6 × x: 2\).*--time y/);
  await refuses(lab("groups.h5"), /compressed with "lzf"/, { array: "lzf" });
  await refuses(lab("pandas.xlsx"), /no sheet "Dayly".*Did you mean "Daily"/, { sheet: "Dayly" });
  await refuses("1\n2", /sheet does not apply/, { sheet: 0 });
  assert.match((await read(lab("pandas.xlsx"))).warnings[0], /sheet "Daily", and not.*"Hourly"/);
  assert.match((await read(lab("vectors.mat"))).warnings[0], /"a", "b".*side by side/);
});

Deno.test("a frame's columns of other types are left out by name, and periods are dates", async () => {
  const file = lab("odd.parquet");
  const { warnings } = await withWarnings(() => readSeries(file));
  assert.match(warnings.join(), /"key" is left out.*"blob" is left out/);
  assert.deepEqual(file, lab("odd.parquet"));
  const starts = {
    "Y": "2024-01-01",
    "Q": "2024Q1",
    "M": "2024-02",
    "W": "2024-02-26",
    "W-WED": "2024-02-22",
    "D": "2024-02-28",
    "h": "2024-02-28T00:00:00",
  };
  for (const [time, start] of Object.entries(starts)) {
    assert.equal(timeLabels((await read(lab("periods.parquet"), { time })).time)[0], start);
  }
});

Deno.test("times finer than a millisecond keep their rows apart", async () => {
  const micro = await read(lab("records.npz"), { array: "micro" });
  assert.deepEqual([[...micro.series.data], micro.warnings], [A, []]);
  assert.deepEqual(micro.time.next(1).labels, ["2024-01-01T00:00:00.000750"]);
  const nano = await readSeries(lab("records.npz"), { array: "nano" });
  assert.deepEqual([[...nano.data], nano.time.next(1).labels], [A, ["1.2e-7"]]);
});

Deno.test("a file of each format that is cut short is refused", async () => {
  for (
    const name of [
      "pandas.xlsx",
      "vectors.mat",
      "v73.mat",
      "field3.nc",
      "field4.nc",
      "int16.wav",
      "lzma.zip",
      "rows.csv.bz2",
      "rows.csv.xz",
    ]
  ) {
    const file = lab(name);
    for (const length of [30, file.length - 12]) {
      await assert.rejects(read(file.subarray(0, length)), {
        name: "CisternError",
        message: /damaged|cut short/,
      }, `${name} ${length}`);
    }
  }
});
