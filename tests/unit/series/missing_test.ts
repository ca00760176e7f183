import assert from "node:assert/strict";
import { readSeries } from "../../../src/io/mod.ts";
import { bytesOf, read, refuses, rowsOf } from "./support.ts";

Deno.test("each spelling of a missing value is an error with its place, or is interpolated", async () => {
  for (const word of ["", "NA", "NaN", "nan", "?", "null", "#N/A", "-", "."]) {
    const file = `a,b\n1,10\n5,${word}\n3,30`;
    await refuses(file, /line 3, column "b" has a missing value/);
    assert.deepEqual((await rowsOf(file, { missing: "interpolate" }))[1], [5, 20]);
    assert.deepEqual(await rowsOf(file, { columns: ["a"] }), [[1], [5], [3]]);
  }
});

Deno.test("the ends are dropped rather than invented", async () => {
  const { series, warnings } = await read("v\nNA\n1\nNA\nNA\n4\nNA", { missing: "interpolate" });
  assert.deepEqual([...series.data], [1, 2, 3, 4]);
  assert.match(warnings.join(), /interpolated 2 missing values.*dropped 2 rows/);
});

Deno.test("split gives readSeries a list of sequences", async () => {
  const file = bytesOf("v\n1\n2\nNA\nNA\n4");
  const warn = console.warn;
  const printed = [];
  console.warn = (text) => printed.push(text);
  const sequences = await readSeries(file, { missing: "split" }).finally(() => console.warn = warn);
  assert.deepEqual(sequences.map(({ data }) => [...data]), [[1, 2], [4]]);
  assert.match(printed[0], /2 sequences/);
});

Deno.test("a likely code gets a warning, and naValues makes it missing", async () => {
  const file = "v\n1\n-999.0\n3\nERR\n5";
  const options = { missing: "interpolate", naValues: ["err"] };
  assert.match(
    (await read(file, options)).warnings[0],
    /line 3.*-999 \(in 1 row\) looks like a code/,
  );
  for (const code of [-999, "-999"]) {
    const { series } = await read(file, { ...options, naValues: ["err", code] });
    assert.deepEqual([...series.data], [1, 2, 3, 4, 5]);
  }
  assert.deepEqual((await read("v\n12\n99\n80")).warnings, []);
});

Deno.test("an empty line in one column is named, or is a missing value on request", async () => {
  const file = "v\n1\n2\n\n4\n";
  assert.match((await read(file)).warnings[0], /1 empty row, first before line 5/);
  assert.deepEqual(await rowsOf(file, { missing: "interpolate" }), [[1], [2], [3], [4]]);
});
