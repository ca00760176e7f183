import assert from "node:assert/strict";
import { readPanel, readSeries } from "../../../src/io/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { loadPolars } from "../../../src/support/mod.ts";
import { withWarnings } from "./support.ts";

const pl = await loadPolars();
const dates = (...days) => pl.Series("day", days.map((day) => new Date(Date.UTC(2024, 2, day))));

Deno.test("a frame's dates are its time, and its text is left out", async () => {
  const frame = pl.DataFrame([
    dates(3, 2, 1).cast(pl.Date),
    pl.Series("note", ["a", "b", "c"]),
    pl.Series("v", [5, 3, 8]),
  ]);
  const { result, warnings } = await withWarnings(
    () => (Series.from(frame, "x"), Series.from(frame, "x")),
  );
  assert.deepEqual([result.columns, [...result.data], result.time.next(1).labels], [["v"], [
    8,
    3,
    5,
  ], ["2024-03-04"]]);
  assert.equal(warnings.length, 2);
  assert.match(warnings.join(), /x: the rows are newest first.*"note" is left out/);
});

Deno.test("a frame's zone is the clock on which its time goes on", () => {
  const day = pl.Series("day", [28, 29, 30].map((day) => new Date(Date.UTC(2024, 2, day - 1, 23))));
  const frame = pl.DataFrame([
    day.cast(pl.Datetime("ms", "Europe/Berlin")),
    pl.Series("v", [5, 3, 8]),
  ]);
  assert.equal(Series.from(frame).time.next(2).values[1], Date.UTC(2024, 2, 31, 22));
});

Deno.test("a frame of numbers is kept whole, with a warning if some tell the time", async () => {
  const years = pl.DataFrame({ year: [2003, 2002, 2001], v: [5, NaN, 8] });
  const { result, warnings } = await withWarnings(() => Series.from(years));
  assert.deepEqual(result.toArray(), [[2003, 5], [2002, NaN], [2001, 8]]);
  assert.match(warnings[0], /"year" tells the time.*readTable\(frame\)/);
  const plain = pl.DataFrame({ ramp: [1, 2, 3, 4, 5, 6], v: [5, 3, 8, 1, 9, 4] });
  assert.deepEqual((await withWarnings(() => Series.from(plain))).warnings, []);
});

Deno.test("a frame with holes, or with many series, names the call that reads it", async () => {
  const holed = pl.DataFrame([dates(1, 2, 3), pl.Series("v", [5, null, 8])]);
  assert.throws(
    () => Series.from(holed, "x"),
    /given as x: row 1 .*missing.*readSeries\(frame, options\)/,
  );
  const { result } = await withWarnings(() => readSeries(holed, { missing: "interpolate" }));
  assert.deepEqual([...result.data], [5, 6.5, 8]);

  const ids = pl.Series("unique_id", [1n, 2n ** 60n + 1n, 1n, 2n ** 60n + 1n]);
  const long = pl.DataFrame([ids, dates(1, 1, 2, 2), pl.Series("y", [5, 3, 8, 1])]);
  assert.throws(() => Series.from(long), /long table of 2 series.*readPanel/);
  assert.deepEqual([...(await readPanel(long))["1152921504606846977"].data], [3, 1]);
});
