import assert from "node:assert/strict";
import { readSequences, readSeries } from "../../../src/io/mod.ts";
import { bytesOf, sample, withWarnings } from "./support.ts";

async function read(text, options) {
  const { sequences, labels } = await readSequences(bytesOf(text), options);
  return [sequences.map((each) => each.toArray()), labels];
}
const HEADER = "# remark\n@problemName p\n@timeStamps false\n@classLabel true Up Down\n@data\n";

Deno.test("a .ts file gives its sequences, and is no series", async () => {
  const { sequences, labels } = await readSequences(sample("labelled_cases.ts"));
  assert.deepEqual(sequences.map(({ steps, dims }) => [steps, dims]), Array(24).fill([12, 1]));
  assert.deepEqual([labels.slice(0, 3), sequences[0].data[1]], [[1, 2, 1], 0.66]);
  await assert.rejects(
    readSeries(sample("labelled_cases.ts")),
    /classification file.*readSequences/,
  );
});

Deno.test("several columns, unequal lengths, time stamps, targets and no labels", async () => {
  assert.deepEqual(await read(`${HEADER}1,2,3:4,5,6:Up\n7,8,?:9,0,NaN:Down\n`), [
    [[[1, 4], [2, 5], [3, 6]], [[7, 9], [8, 0]]],
    ["Up", "Down"],
  ]);
  const stamped =
    "@timeStamps true\n@targetLabel true\n@data\n(2020-01-01 10:00:00,1),(2020-01-01 11:00:00,2):0.25";
  assert.deepEqual(await read(stamped), [[[[1], [2]]], [0.25]]);
  assert.deepEqual(await read("@classLabel false\n@data\n1,2:3,4"), [[[[1, 3], [2, 4]]], []]);
});

Deno.test("a UCR table, with tabs, commas or spaces", async () => {
  for (
    const file of [
      "-1\t1.5\t2\n1\t3\tNaN\n",
      "label,t0,t1\n-1,1.5,2\n1,3",
      "  -1.0e+00  1.5 2\n  1.0e+00  3",
      "-1;1,5;2\n1;3;",
    ]
  ) {
    assert.deepEqual(await read(file), [[[[1.5], [2]], [[3]]], [-1, 1]], file);
  }
  assert.deepEqual((await read("01\t1\t2\n1\t3\t4"))[1], ["01", "1"]);
});

Deno.test("damage is refused with its line, and a hole is filled on request", async () => {
  const cases = {
    "1,2:Up\n1,2:3,4:Up": /line 7 has 2 columns/,
    "1,2:Up\n1,2": /line 7 ends in "1,2"/,
    "1,2:Left": /line 6 ends in "Left"/,
    "1,x:Up": /line 6, value 2: "x"/,
    "1,?,3:Up": /line 6, step 2.*missing/,
    "?,?:Up": /line 6 has no values/,
    "": /no sequences/,
  };
  for (const [lines, message] of Object.entries(cases)) {
    await assert.rejects(read(HEADER + lines), message);
  }
  const { result, warnings } = await withWarnings(() =>
    read(`${HEADER}1,?,3:Up`, { missing: "interpolate" })
  );
  assert.deepEqual([result[0], warnings.length], [[[[1], [2], [3]]], 1]);
  await assert.rejects(readSequences(sample("three_series.tsf")), /readPanel/);
});

Deno.test("a label that comes last is found by its name or its cells, in ARFF too", async () => {
  const { sequences, labels } = await readSequences(sample("seq_label_last.csv"));
  assert.deepEqual([labels, [...sequences[0].data]], [[1, 2, 1], [0.5, 0.25, 0.75]]);
  const arff = (type) =>
    `@relation r\n@attribute a1 real\n@attribute a2 real\n@attribute ${type}\n@data\n`;
  const files = [
    ["0.5,4,1\n3,7,2", [1, 2]],
    ["0,5;4;1\n3;7;2;", [1, 2]],
    ["0.5 4 y\n3 7 n", ["y", "n"]],
    ["0,1,label\n0.5,4,1\n3,7,2", [1, 2]],
    ["id,t0,t1,kind\nr1,0.5,4,1\nr2,3,7,2", [1, 2]],
    ["t0,class,t1\n0.5,1,4\n3,2,7", [1, 2]],
    [`${arff("target {1,2}")}0.5,4,1\n3,7,2`, [1, 2]],
    [`% made up\n${arff("move {'sit down',up}")}0.5,4,'sit down'\n3,7,up`, ["sit down", "up"]],
  ];
  for (const [file, classes] of files) {
    assert.deepEqual(await read(file), [[[[0.5], [4]], [[3], [7]]], classes], file);
  }
  const nested = "@relation r\n@attribute x relational\n@attribute t0 numeric\n@end x\n" +
    "@attribute activity {a,b}\n@data\n'1,2,3\\n4,5,6',b";
  assert.deepEqual(await read(nested), [[[[1, 4], [2, 5], [3, 6]]], ["b"]]);
});

Deno.test("labels that could be at either end are refused, until label says which", async () => {
  const file = "5,4,1\n3,7,2\n9,9,1";
  await assert.rejects(read(file), /first or last.*label: -1/);
  await assert.rejects(read("0.5,4,1.5\n3.5,7,2.5"), /first or last/);
  assert.deepEqual((await read(file, { label: -1 }))[1], [1, 2, 1]);
  assert.deepEqual((await read(`a,b,c\n${file}`, { label: "B" }))[1], [4, 7, 9]);
});
