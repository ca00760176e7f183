import assert from "node:assert/strict";
import { readAny, readPanel, readSeries } from "../../../src/io/mod.ts";
import { seriesFault, timeLabels } from "../../../src/series/mod.ts";
import { fc } from "../../support/fast_check.ts";
import { bytesOf, sample, withWarnings } from "./support.ts";

const read = (text, options) => withWarnings(() => readPanel(bytesOf(text), options));
const valuesOf = (panel) =>
  Object.fromEntries(Object.entries(panel).map(([id, { data }]) => [id, [...data]]));
const kindOf = async (text, options) => (await readAny(bytesOf(text), options)).kind;
const TWO = { a: [1.5, 2.5, 0.5, 4], b: [7, 5, 6] };

const LAYOUTS = {
  "long, by series":
    "unique_id,ds,y\na,2024-01,1.5\na,2024-02,2.5\na,2024-03,0.5\na,2024-04,4\nb,2024-02,7\nb,2024-03,5\nb,2024-04,6",
  "long, in any order, with the id last":
    "v;when;shop\n6;2024-04;b\n1,5;2024-01;a\n0,5;2024-03;a\n7;2024-02;b\n4;2024-04;a\n2,5;2024-02;a\n5;2024-03;b",
  "long, with a year and a month":
    "site,year,month,v\na,2024,1,1.5\na,2024,2,2.5\nb,2024,2,7\na,2024,3,0.5\nb,2024,3,5\na,2024,4,4\nb,2024,4,6",
  "columns": "month,a,b\n2024-01,1.5,\n2024-02,2.5,7\n2024-03,0.5,5\n2024-04,4,6",
  "rows under dates": "name,2024-01,2024-02,2024-03,2024-04\na,1.5,2.5,0.5,4\nb,,7,5,6",
  ".tsf": "@attribute series_name string\n@attribute start date\n@frequency monthly\n@data\n" +
    "a:2024-01-01 00-00-00:1.5,2.5,0.5,4\nb:2024-01-01 00-00-00:?,7,5,6",
};
for (const [name, file] of Object.entries(LAYOUTS)) {
  Deno.test(`a panel reads the same as ${name}`, async () => {
    const { result, warnings } = await read(file);
    assert.deepEqual([valuesOf(result), warnings], [TWO, []]);
    assert.deepEqual([result.b.time.values[0], result.b.time.next(1).values[0]], [
      Date.UTC(2024, 1),
      Date.UTC(2024, 4),
    ]);
    if (name === "columns") await assert.rejects(kindOf(file), /--layout columns/);
    else assert.equal(await kindOf(file), "panel");
  });
}

Deno.test("panels without dates", async () => {
  for (
    const file of [
      '"V1","V2","V3","V4","V5"\n"a","1.5","2.5","0.5","4"\n"b","7","5","6",""',
      "a,1.5,2.5,0.5,4\nb,7,5,6",
      "a 1.5 2.5 0.5 4\nb 7 5 6",
      "shop,v\na,1.5\nb,7\na,2.5\nb,5\na,0.5\nb,6\na,4",
      "unique_id,ds,y\nb,3,6\na,4,4\na,1,1.5\nb,1,7\na,3,0.5\na,2,2.5\nb,2,5",
      "a,b\n1.5,7\n2.5,5\n0.5,6\n4,",
    ]
  ) assert.deepEqual(valuesOf((await read(file)).result), TWO, file);
});

Deno.test("the sample panels, which readSeries refuses by their cause", async () => {
  const lengths = {
    "panel_long.csv": [40, 40],
    "three_series.tsf": [40, 55, 48],
    "rows_are_series.tsf": Array(25).fill(24),
  };
  for (const [name, steps] of Object.entries(lengths)) {
    assert.deepEqual(Object.values(await readPanel(sample(name))).map((each) => each.steps), steps);
    await assert.rejects(readSeries(sample(name)), /(long table of 2|\.tsf file).*readPanel/);
  }
  await assert.rejects(
    readSeries(sample("panel_long.csv")),
    ({ message }) => !/no-time/.test(message),
  );
  const joined = await withWarnings(() => readSeries(sample("panel_long.csv"), { time: false }));
  assert.match(joined.warnings[0], /long table.*readPanel/);
  const { horizon, seasons, series } = await readAny(sample("rows_are_series.tsf"));
  assert.deepEqual([horizon, seasons, series.S1.time.next(1).labels], [4, [52.18], ["2021-06-21"]]);
  await assert.rejects(readSeries(sample("panel_long.csv"), { id: 0 }), /use readPanel/);
});

Deno.test("any ids survive, in rows of any order", async () => {
  const names = [
    "__proto__",
    "constructor",
    "10",
    "2",
    "007",
    "7",
    "NA",
    "May",
    "total",
    "1.10",
    "a b",
    "12345678901234567891",
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.shuffledSubarray(names, { minLength: 2 }),
      fc.array(fc.nat(), { minLength: 60, maxLength: 60 }),
      async (ids, ranks) => {
        const lines = ids.flatMap((id, at) =>
          [1, 2, 3, 4].map((day) => `${id},2024-03-0${day},${at + day / 8}`)
        );
        const shuffled = [...lines.keys()].sort((a, b) => ranks[a] - ranks[b]).map((at) =>
          lines[at]
        );
        const { result } = await read(["unique_id,ds,y", ...shuffled].join("\n"));
        const expected = ids.map((id, at) => [id, [1, 2, 3, 4].map((day) => at + day / 8)]);
        assert.deepEqual(valuesOf(result), Object.fromEntries(expected));
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});

Deno.test("ids are found among numbers and in two columns, or are named", async () => {
  const rows = [1, 2, 3].flatMap((day) =>
    ["1,x", "1,y", "2,x"].map((key, at) => `2024-03-0${day},${key},${day * 1.5 + at}`)
  );
  const file = ["date,store,item,sales", ...rows].join("\n");
  const { ids, idName } = await readAny(bytesOf(file));
  assert.deepEqual([ids, idName], [["1/x", "1/y", "2/x"], "store/item"]);
  assert.deepEqual(Object.keys((await read(file, { id: ["item", "store"] })).result), [
    "x/1",
    "y/1",
    "x/2",
  ]);
  await assert.rejects(read(file, { id: "stroe" }), /Did you mean "store"/);
  assert.equal(
    await kindOf("date,k,v\n2024-03-01,4,1.5\n2024-03-01,9,2\n2024-03-02,4,3\n2024-03-02,9,1"),
    "panel",
  );
});

Deno.test("one series with labels, flags or a single id is no panel", async () => {
  for (
    const file of [
      "date,phase,v\n2024-03-01,on,1\n2024-03-02,on,5\n2024-03-03,off,2\n2024-03-04,off,3",
      "unique_id,ds,y\na,2024-03-01,1\na,2024-03-02,5\na,2024-03-03,2",
      "label,x1,x2,x3\nfirst,1,5,2\nsecond,4,2,7\nthird,3,3,1",
    ]
  ) assert.equal(await kindOf(file), "series", file);
  assert.equal(await kindOf(LAYOUTS.columns, { layout: "columns" }), "panel");
  assert.equal(await kindOf(sample("labelled_cases.ts")), "sequences");
});

Deno.test("a fault stays in its own series, and has a reason", async () => {
  const days = {
    good: "1:1 2:2 3:4",
    hole: "1:1 2: 3:4",
    twice: "1:1 2:2 2:3",
    word: "1:1 2:oops 3:2",
    gap: "1:1 2:2 4:6 5:1",
    empty: "1: 2:",
  };
  const file = [
    "unique_id,ds,y",
    ...Object.entries(days).flatMap(([id, cells]) =>
      cells.split(" ").map((cell) => `${id},2024-03-0${cell.replace(":", ",")}`)
    ),
  ].join("\n");
  const { result, warnings } = await read(file);
  assert.deepEqual(Object.values(result).map(seriesFault), [
    undefined,
    undefined,
    "it has two rows for 2024-03-02",
    undefined,
    undefined,
    "it has no values",
  ]);
  assert.match(warnings.join(), /line 12.*"oops".*series "gap": time has 1 gap/);
  const filled = (await read(file, { missing: "interpolate" })).result;
  assert.deepEqual([[...filled.hole.data], [...filled.gap.data]], [[1, 2.5, 4], [1, 2, 4, 6, 1]]);
  await assert.rejects(read(file, { missing: "split" }), /cannot be split/);
});

Deno.test("a short series takes its pattern from the others, and each has its own clock change", async () => {
  const days = ["04", "05", "06", "07", "08", "11", "12"].map((day) =>
    `old,2024-03-${day},${day % 3}`
  );
  const { result } = await read(
    ["id,ds,y", ...days, "new,2024-03-07,1", "new,2024-03-08,2"].join("\n"),
  );
  assert.deepEqual(result.new.time.next(1).labels, ["2024-03-11"]);

  const hours = ["00", "01", "02", "02", "03"].map((hour) => `2023-10-29 ${hour}:00`);
  const file = [
    "unique_id,ds,y",
    ...hours.flatMap((hour, at) => [`a,${hour},${at}`, `b,${hour},${-at}`]),
  ].join("\n");
  for (const timeZone of [undefined, "Europe/Berlin"]) {
    const { b } = (await read(file, { timeZone })).result;
    assert.deepEqual([b.data[3], timeLabels(b.time), seriesFault(b)], [-3, hours, undefined]);
  }
});

Deno.test("a damaged .tsf file is refused with its line", async () => {
  const file = LAYOUTS[".tsf"];
  await assert.rejects(read(`${file}\nc:1,2`), /line 7 has 1 colon/);
  await assert.rejects(read(`${file}\nc:soon:1,2`), /line 7: "soon" is not a date/);
  await assert.rejects(read(`${file},x`), /line 6, value 5: "x"/);
});

Deno.test("ids that may be one, or in another code page, get a warning", async () => {
  const file = (...ids) =>
    ["unique_id,ds,y", ...ids.flatMap((id) => [`${id},1,5`, `${id},2,3`])].join("\n");
  assert.match((await read(file("north", "North"))).warnings[0], /"north" and "North".*two series/);
  const legacy = Uint8Array.from(file("\xd2\xee\xea", "b"), (letter) => letter.charCodeAt(0));
  assert.match((await read(legacy)).warnings[0], /windows-1252/);
  assert.deepEqual(Object.keys((await read(legacy, { encoding: "windows-1251" })).result), [
    "Ток",
    "b",
  ]);
});

Deno.test("a measurement that is called a time makes no long table", async () => {
  const rows = Array.from(
    { length: 60 },
    (_, at) => `${"abc"[at % 3]},${300 + at ** 2 % 97},${at % 7}.5`,
  );
  assert.equal(await kindOf(["condition,response time,v", ...rows].join("\n")), "series");
});

Deno.test("a .tsf file's series are named by all their attributes if the first is not enough", async () => {
  const file =
    "@attribute group string\n@attribute name string\n@frequency daily\n@data\nG,1:a:1,2\nG,1:b:3";
  assert.deepEqual(valuesOf((await read(file)).result), { "G,1/a": [1, 2], "G,1/b": [3] });
});

Deno.test("a table of inputs alone keeps its empty first and last rows", async () => {
  const text = "id,t,price\na,1,\na,2,4\na,3,5\nb,1,6\nb,2,7\nb,3,\n";
  const { result: panel } = await read(text, {
    id: "id",
    time: "t",
    columns: ["price"],
    exogenous: ["price"],
  });
  assert.deepEqual(valuesOf(panel), { a: [NaN, 4, 5], b: [6, 7, NaN] });
});
