/** Holds the readers of binary formats to the rules of each, and to what its own library reads. */
import assert from "node:assert/strict";
import { readPanel } from "../../../mod.ts";
import { fixture, read, refuses, rowsOf, sample } from "./support.ts";

/** What tools/make_format_fixtures.py noted. */
const CASES = JSON.parse(new TextDecoder().decode(fixture("rules/expected.json")));
const column = ({ series }, at) => series.toArray().map((row) => row[at]);
const timeOf = (time) => typeof time === "string" ? Date.parse(`${time}Z`) : time;

for (const { file, options, about, columns, times, warns, refused } of CASES) {
  Deno.test(`${file}: ${about ?? JSON.stringify(options)}`, async () => {
    const bytes = fixture(`rules/${file}`);
    if (refused) return await refuses(bytes, new RegExp(refused), options);
    const holed = Object.values(columns ?? {}).flat().includes(null);
    const table = await read(bytes, holed ? { ...options, missing: "interpolate" } : options);
    const found = table.series.columns.map((name, at) => [name, column(table, at)]);
    const filled = Object.entries(columns ?? {}).map(([name, all]) => [name, interpolated(all)]);
    if (columns) assert.deepEqual(rounded(found), rounded(filled));
    if (times) {
      assert.deepEqual(
        Array.from(table.time.values, Math.floor),
        times.map(timeOf).map(Math.floor),
      );
    }
    if (warns) assert.match(table.warnings.join(), new RegExp(warns));
    assert.doesNotMatch(table.warnings.join(), /gap|uneven|order/);
  });
}

/** Fills the missing values with straight lines, as the reader is asked to. */
function interpolated(values) {
  return values.map((value, row) => {
    const before = values.findLastIndex((other, at) => at < row && other !== null);
    const after = values.findIndex((other, at) => at > row && other !== null);
    return value ??
      values[before] + (values[after] - values[before]) * (row - before) / (after - before);
  });
}

const rounded = (columns) =>
  Object.fromEntries(columns.map(([name, values]) => [name, values.map((v) => v.toPrecision(14))]));

const Y = [1.5, 3.625, 5.75, 2.875, 5, 2.125, 4.25, 6.375, 3.5, 5.625, 2.75, 4.875];
const start = ({ time }) => new Date(time.values[0]).toJSON().slice(0, 10);

Deno.test("a short integer that NetCDF never wrote is missing", async () => {
  await refuses(sample("netcdf3_default_fill.nc"), /row 5 .*missing/);
});

Deno.test("a cell of NetCDF's default fill value is left out", async () => {
  const table = await read(sample("netcdf_default_fill_land.nc"), { missing: "interpolate" });
  assert.deepEqual(table.series.columns, ["y x=0", "y x=1"]);
  assert.ok(table.series.data.every((value) => value >= 0));
});

Deno.test("a NetCDF variable has the dates of its own group", async () => {
  assert.equal(start(await read(sample("netcdf_groups.nc"), { array: "b/y" })), "2020-06-01");
  await refuses(sample("netcdf_groups.nc"), /do not make one table.*--array a\/y/);
});

Deno.test("days of a 360-day calendar are even", async () => {
  const { time, warnings } = await read(sample("netcdf_360_day.nc"));
  assert.deepEqual([...time.values], Array.from({ length: 60 }, (_, row) => 60 + row));
  assert.doesNotMatch(warnings.join(), /gap/);
});

Deno.test("Julian dates are those of cftime", async () => {
  assert.equal(start(await read(sample("netcdf_julian.nc"))), "2000-08-01");
});

Deno.test("a grid that is too wide is refused by its cells", async () => {
  await refuses(sample("netcdf_wide_grid.nc"), /"t2m" has 1038240 cells.*721 × 1440/);
});

Deno.test("an index of durations is the time, in seconds", async () => {
  const { series, time } = await read(sample("parquet_timedelta_index.parquet"));
  assert.deepEqual([[...series.data], time.name, time.values[11]], [Y, "elapsed", 11]);
});

Deno.test("a fiscal quarter starts when pandas says", async () => {
  assert.equal(start(await read(sample("parquet_fiscal_quarters.parquet"))), "2020-01-01");
});

Deno.test("the pad byte of a WAV file is no sample", async () => {
  assert.equal((await rowsOf(sample("wav_odd_8bit.wav"))).length, 11);
});

Deno.test("big-endian floats of 16 bits", async () => {
  assert.deepEqual((await rowsOf(sample("hdf5_big_endian_f16.h5"))).flat(), Y);
});

Deno.test("a field called i is no imaginary part", async () => {
  assert.deepEqual((await read(sample("hdf5_fields_v_i.h5"))).series.columns, ["v", "i"]);
});

Deno.test("HDF5's long doubles are refused by name", async () => {
  await refuses(sample("hdf5_long_double.h5"), /floats of 128 bits, a type that is not read/);
});

Deno.test("pandas' table format is refused by name", async () => {
  await refuses(sample("hdf5_pandas_table.h5"), /pandas' table format/);
});

Deno.test("the limit on values applies to the sum of the declared shapes", async () => {
  await refuses(sample("hdf5_over_value_limit.h5"), /1200000000 values.*limit is 500000000/);
});

Deno.test("elapsed hours go on past 100", async () => {
  const { series, time, warnings } = await read(sample("xlsx_elapsed_over_100h.xlsx"));
  assert.deepEqual([[...series.data], warnings], [Y, []]);
  assert.deepEqual([...time.values], Y.map((_, row) => row * 12 * 3_600_000));
  assert.deepEqual(time.next(1).labels, ["144:00:00"]);
});

Deno.test("a merged cell fills its range", async () => {
  const panel = await readPanel(sample("xlsx_merged_ids.xlsx"));
  assert.deepEqual(Object.values(panel).map(({ steps }) => steps), [12, 12, 12]);
});

Deno.test("a year that is merged over its quarters or months dates them", async () => {
  for (const [sheet, steps] of [["quarters", 8], ["months", 24]]) {
    const { a, b, ...others } = await readPanel(fixture("rules/years.xlsx"), { sheet });
    assert.deepEqual([a.steps, b.data[0], others], [steps, steps, {}]);
    assert.equal(b.time.next(1).values[0], Date.UTC(2022, 0));
  }
});

Deno.test("number cells have no decimal mark", async () => {
  for (const options of [{}, { decimal: "," }]) {
    assert.deepEqual((await rowsOf(sample("xlsx_decimal_comma_text.xlsx"), options)).flat(), Y);
  }
});

Deno.test("formulas that were never calculated are no zeros", async () => {
  const { series, warnings } = await read(sample("xlsx_uncalculated_formulas.xlsx"));
  assert.deepEqual(series.columns, ["y"]);
  assert.match(warnings.join(), /12 formulas without a calculated result, such as "=B2\*2"/);
});
