import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { unzipSync, zipSync } from "../../../src/deps/fflate.ts";
import { DATASET_NAMES, loadDataset, readSeries, writeSeries } from "../../../src/io/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { inFolder } from "../../support/folder.ts";
import { bytesOf, fixture, npy, read, refuses, rowsOf } from "./support.ts";

const TABLE = [[7, 2], [0, 100], [5, 6]];
const types = fixture("types.npz");

Deno.test("NumPy's own files: every number type, byte order and memory order", async () => {
  const files = Object.entries(unzipSync(types)).filter(([name]) => /_[CF]|long|batch/.test(name));
  assert.equal(files.length, 46);
  for (const [name, file] of files) assert.deepEqual(await rowsOf(file), TABLE, name);
  assert.deepEqual(await rowsOf(types, { array: "flags" }), [[1, 0], [0, 1], [0, 1]]);
  assert.deepEqual(await rowsOf(types, { array: "complex" }), [[7, -2], [0, -100], [5, -6]]);
  const { series, time } = await read(types, { array: "records" });
  assert.deepEqual([series.columns, [...series.data], time.next(1).labels], [["v"], [7, 0, 5], [
    "2024-03-02",
  ]]);
});

Deno.test("arrays of one length are joined, and others need a choice", async () => {
  const { series } = await read(fixture("columns.npz"), { time: "t" });
  assert.deepEqual([series.columns, series.toArray()], [["x0", "x1"], TABLE]);
  await refuses(types, /Choose one/);
  await refuses(types, /Did you mean "flags"/, { array: "flag" });
  await refuses(types, /two axes/, { array: "cube" });
  await refuses(types, /pickled/, { array: "objects" });
  await refuses(types, /delimiter does not apply/, { delimiter: "," });
});

for (const ending of ["parquet", "arrow", "arrows", "json", "jsonl", "csv"]) {
  Deno.test(`a frame that Polars wrote as .${ending}`, async () => {
    const file = fixture(`frame.${ending}`);
    const { series, time, leftOut } = await read(gzipSync(file), { missing: "interpolate" });
    assert.deepEqual(series.toArray(), [[7, 2.5], [0, 4.5], [5, 6.5]]);
    assert.deepEqual(time.next(1).labels, ["2024-03-02"]);
    assert.deepEqual(leftOut.map(({ name }) => name), ["day", "logged", "tag"]);
    assert.equal(
      (await read(file, { time: "logged", columns: ["a"] })).time.values[1],
      Date.UTC(2024, 0, 1, 1),
    );
    await refuses(file, /column "b" has a missing value/);
    if (ending !== "csv") {
      await refuses(file.subarray(0, file.length - 40), /cut short|not valid|Polars/);
    }
  });
}

Deno.test("the shapes of JSON", async () => {
  const shapes = [
    "[[7,2],[0,100],[5,6]]",
    '[["a","b"],[7,2],["0",100],[5,6]]',
    "[7,2]\n[0,100]\n\n[5,6]\n",
    '{"a":[7,0,5],"b":[2,100,6],"unit":"m"}',
    '{"a":{"0":7,"1":0,"2":5},"b":{"0":2,"1":100,"2":6}}',
    '{"0":{"a":7,"b":2},"1":{"a":0,"b":100},"2":{"a":5,"b":6}}',
    '{"columns":["a","b"],"index":[0,1,2],"data":[[7,2],[0,100],[5,6]]}',
    '{"schema":{"fields":[]},"data":[{"a":7,"b":2},{"b":100,"a":0},{"a":5,"b":6}]}',
    '{"result":{"rows":[{"p":{"a":7,"b":2}},{"p":{"a":0,"b":100}},{"p":{"a":5,"b":6}}]}}',
    "// by hand\n[[7,2],[0,100],[5,6],]",
  ];
  for (const shape of shapes) assert.deepEqual(await rowsOf(shape), TABLE, shape);
  assert.deepEqual(await rowsOf('{"u":[1],"w":[3,2]}', { array: "w" }), [[3], [2]]);
  await refuses('{"u":[1],"w":[3,2]}', /do not make one table/);
  await refuses("[1,NaN,3]", /row 1 .*missing/);
  await refuses("[[1,2],[3]]", /row 1 .*unlike the first/);
  await refuses('{"a":1}\n{"a":2}\n{"a":', /line 3 is not valid JSON/);
});

Deno.test("one long row is a column", async () => {
  const values = Array.from({ length: 30 }, (_, at) => at * 7 % 11 + 0.5);
  for (
    const file of [
      values.join(" "),
      npy("<f8", [1, 30], new Uint8Array(Float64Array.from(values).buffer)),
    ]
  ) {
    assert.deepEqual(await rowsOf(file), values.map((value) => [value]));
  }
});

Deno.test("what is too large is refused before memory is taken", () =>
  inFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/big.csv`, "1\n");
    await Deno.truncate(`${folder}/big.csv`, 3e9);
    await assert.rejects(readSeries(`${folder}/big.csv`), /big.csv.*3 GB.*9 GB of memory/);
    await refuses(npy("<f8", [1e12, 3], [0]), /needs 24000000000000 bytes/);
    await refuses("1,".repeat(100_001), /100000 columns/);
    assert.deepEqual(await rowsOf(zipSync({ "x.csv": bytesOf("1\n2\n") })), [[1], [2]]);
    const zip = zipSync({ "x.csv": bytesOf("1\n2\n") }, { level: 0 });
    // The size in the zip's directory.
    new DataView(zip.buffer).setUint32(zip.length - 22 - 51 + 24, 4e9, true);
    await refuses(zip, /4 GB/);
  }));

Deno.test("what is no table is named", async () => {
  await assert.rejects(readSeries("no/such.csv"), /no\/such.csv: there is no such file/);
  await assert.rejects(readSeries("."), /folder/);
  await refuses(gzipSync("1\n2\n".repeat(99)).subarray(0, 20), /gzip data is damaged/);
  await refuses(zipSync({ "xl/workbook.xml": bytesOf("<a/>") }), /spreadsheet data is damaged/);
  const damaged = fixture("columns.npz");
  damaged[200] ^= 1;
  await refuses(damaged, /damaged/);
});

Deno.test("readSeries keeps a column of years, and readTable does not", async () => {
  const file = bytesOf("year,v\n2001,5\n2002,3");
  assert.deepEqual((await readSeries(file)).columns, ["year", "v"]);
  assert.deepEqual((await readSeries(file, { time: "year" })).columns, ["v"]);
  assert.deepEqual((await read(file)).series.columns, ["v"]);
});

Deno.test("what writeSeries writes reads back, and holds no formula", () =>
  inFolder(async (folder) => {
    const time = { name: "date", values: Float64Array.of(0, 86_400_000), dated: true };
    const series = new Series(
      Float64Array.of(0.1 + 0.2, -1e-300, 1.234, 4),
      ["=1+1", 'a,"b"'],
      time,
    );
    await writeSeries(`${folder}/x.csv`, series);
    assert.match(await Deno.readTextFile(`${folder}/x.csv`), /^date,'=1\+1,/);
    assert.deepEqual(await readSeries(`${folder}/x.csv`), series);
  }));

Deno.test("the bundled series", async () => {
  const found = await Promise.all(DATASET_NAMES.map(loadDataset));
  assert.deepEqual(found.map(({ steps, dims, data }) => [steps, dims, data[0]]), [
    [10_093, 1, 86],
    [309, 1, 5],
    [856, 1, 344.7],
    [732, 1, 23.11],
  ]);
  await assert.rejects(loadDataset("lazer"), /Did you mean "laser"/);
});
