import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { read, refuses, rowsOf } from "./support.ts";

const ROWS = [[1.5, -2], [1234.25, 0.004], [-3, 7]];
const CLEAN = "a,b\n1.5,-2\n1234.25,0.004\n-3,7\n";
const BODY = CLEAN.slice(4);
const utf16 = (text) => Buffer.from(text, "utf16le");

const NAMED = {
  "a byte-order mark": `\ufeff${CLEAN}`,
  "UTF-16": utf16(`\ufeff${CLEAN}`),
  "UTF-16, big-endian, unmarked": utf16(CLEAN).swap16(),
  "gzip in two members": Buffer.concat([gzipSync("a,b\n"), gzipSync(BODY)]),
  "CR": CLEAN.replaceAll("\n", "\r"),
  "CR CR LF and Ctrl-Z": `${CLEAN.replaceAll("\n", "\r\r\n")}\x1a`,
  "tabs": CLEAN.replaceAll(",", "\t"),
  "comma and tab": CLEAN.replaceAll(",", ",\t"),
  "aligned with doubled tabs": "a\t\tb\n1.5\t\t-2\n1234.25\t0.004\n-3\t\t7",
  "aligned with a rule":
    "      a      b\n------- ------\n    1.5     -2\n1234.25  0.004\n     -3      7",
  "Markdown": "| a | b |\n|---|---|\n| 1.5 | -2 |\n| 1234.25 | 0.004 |\n| -3 | 7 |",
  "German": "a;b\n1,5;-2\n1.234,25;0,004\n-3;7",
  "French": "a;b\n1,5;−2\n1\u202f234,25;0,004\n−3;7",
  "Swiss": "a;b\n1.5;-2\n1'234.25;0.004\n-3;7",
  "quoted decimal commas": 'a,b\n"1,5",-2\n"1234,25","0,004"\n-3,7',
  "decimal commas and spaces": "a b\n1,5 -2\n1234,25 0,004\n-3 7",
  "accounting": 'a,b\n$1.50,(2)\n"$1,234.25",.004\n3-,+7',
  "Fortran and NumPy": "a b\n1.5D+00 np.float64(-2.0)\n1.23425d3 4E-03\n-3. 7",
  "sep=": `sep=;\n${CLEAN.replaceAll(",", ";")}`,
  "a title and units": `Run 7, tank B\n\na,b\n[m],[m/s]\n${BODY}`,
  "a currency for a unit": `a,b\n,$\n${BODY}`,
  "dashes for units": `a,b\n,-\n${BODY}`,
  "a padded title and settings": `Results,\nrate,100\n,\n${CLEAN}`,
  "comments": "# made by x\n% more\na,b\n1.5,-2 # first\n// note\n1234.25,0.004\n-3,7",
  "a header in a comment": `# a b\n${BODY.replaceAll(",", " ")}`,
  "footers": `${CLEAN}\nTotal,1232.75\nSource: the lab, 2024\n`,
  "empty rows and columns": ",a,,b,\n,1.5,,-2,\n,,,,\n,1234.25,,0.004,\n\n,-3,,7,\n,,,,",
  "a pandas index": ",a,b\n0,1.5,-2\n1,1234.25,0.004\n2,-3,7",
  "two pandas indexes": ",Unnamed: 0,a,b\n0,5,1.5,-2\n1,6,1234.25,0.004\n2,9,-3,7",
  "R's write.csv": '"","a","b"\n"1",1.5,-2\n"2",1234.25,0.004\n"3",-3,7',
  "R's write.table": '"a" "b"\n"1" 1.5 -2\n"2" 1234.25 0.004\n"3" -3 7',
  "stray spaces": ' a , "b" \n 1.5 , -2\n1234.25 ,0.004\n-3, 7 ',
  "a text column": 'a,note,b\n1.5,"x, ""y""\nz",-2\n1234.25,5" pipe,0.004\n-3,,7',
};

for (const [name, file] of Object.entries(NAMED)) {
  Deno.test(`a table reads the same with ${name}`, async () => {
    const { series } = await read(file);
    assert.deepEqual([series.columns, series.toArray()], [["a", "b"], ROWS]);
  });
}

Deno.test("without a header, no row is lost", async () => {
  assert.deepEqual(await rowsOf(BODY), ROWS);
  assert.deepEqual(await rowsOf(`A title\n${BODY}`), ROWS);
  assert.deepEqual(await rowsOf("1,2,3\n0.5,0.1,0.2"), [[1, 2, 3], [0.5, 0.1, 0.2]]);
  assert.deepEqual(await rowsOf("0\n0.5\n0.2"), [[0], [0.5], [0.2]]);
});

Deno.test("the numbers that pandas puts over columns are not data", async () => {
  assert.deepEqual(await rowsOf(",0,1\n0,1.5,2.5\n1,0.5,3"), [[1.5, 2.5], [0.5, 3]]);
  const { series, warnings } = await read("0,1,2\n1.5,2.5,3.5\n0.5,3.5,1.5");
  assert.equal(series.steps, 2);
  assert.match(warnings[0], /taken as column names/);
  assert.deepEqual(await rowsOf(",0\n0,86\n1,141\n2,95"), [[86], [141], [95]]);
  for (const file of ["0\n86\n141", "400,500,600\n0.1,0.3,0.2"]) {
    assert.match((await read(file)).warnings[0], /line 1.*taken as data/);
  }
  assert.deepEqual(await rowsOf("0\n0.5", { header: true }), [[0.5]]);
});

Deno.test("one column with decimal commas is told from two columns", async () => {
  assert.deepEqual(await rowsOf("v\n3,5\n1,25\n7,5"), [[3.5], [1.25], [7.5]]);
  assert.deepEqual(await rowsOf("3,5\n1,05\n7"), [[3.5], [1.05], [7]]);
  assert.deepEqual(await rowsOf("a,b\n3,5\n1,25"), [[3, 5], [1, 25]]);
  assert.deepEqual(await rowsOf("v\n987\n1 234"), [[987], [1234]]);
  assert.deepEqual(await rowsOf("100 200\n300 150"), [[100, 200], [300, 150]]);
  await refuses("3,5\n1,25\n7,5", /line 1.*two columns or one number/);
  assert.deepEqual(await rowsOf("3,5\n1,25", { decimal: "," }), [[3.5], [1.25]]);
  assert.deepEqual(await rowsOf("3,5\n1,25", { delimiter: "," }), [[3, 5], [1, 25]]);
});

Deno.test("1,234 is settled by any later row, or refused", async () => {
  const start = `a\tb\n${"1,234\t5\n".repeat(1000)}`;
  assert.equal((await rowsOf(`${start}0,5\t5`))[0][0], 1.234);
  assert.equal((await rowsOf(`${start}0.5\t5`))[0][0], 1234);
  await refuses(start, /line 2, column "a": "1,234" may have a decimal mark/);
  await refuses("a;b\n987;1\n1.234;2", /line 3.*thousands/);
  assert.deepEqual(await rowsOf('a,b\n987,1\n"1,234",2'), [[987, 1], [1234, 2]]);
  await refuses("a;b\n1.5;1\n2.5;3\n1,5;2", /line 4.*does not fit/);
});

Deno.test("damage is refused with its line, wherever it is", async () => {
  const cases = {
    "a,b,c\n1,2\n3,4,5\n6,7,8": /line 2 has 2 fields/,
    "1.5,2\n3,4,5\n6,7,8": /line 1 has 2 fields/,
    "a,b\n1,2\n3\n4,5": /line 3 has 1 field,/,
    "a,b\n1,2\n4,5\n6,7\n3\n8": /line 5 has 1 field,/,
    "a b\n1 2\n4 5 6\n3 4": /line 3 has 3 fields/,
    "a,b\n1,5,2,5\n3,5,4,5": /line 1 names 2 columns/,
    "a,b\noops,2\n3,4\n5,6": /line 2, column "a": "oops"/,
    "1,oops\n3,4\n5,6": /line 1, column "x1"/,
    "a,b\n1,2\n\n# c\na,b\n3,4": /line 5, column "a"/,
    "a,b\n1,2\n3,4\n5,0x10": /line 4, column "b"/,
    "v\n1\n2\n3..5": /line 4/,
    "v\nn/a\n2\n3": /line 2.*missing/,
    "v\n1\n#####\n3": /line 3.*missing/,
    "v\n1\n#N/A\n3": /line 3.*missing/,
    'v\n1\n""\n3': /line 3.*missing/,
    'a,b\n1,"2\n3,4': /line 2 opens a quote/,
    "a,b\n1,inf\n3,4": /line 2, column "b" is infinite/,
    "a,b\n": /no rows of numbers/,
    "<!DOCTYPE html><p>404": /HTML/,
  };
  for (const [file, message] of Object.entries(cases)) await refuses(file, message);
});

Deno.test("a line end or a character across two pieces of a large file is whole", async () => {
  for (const pad of ["", " ", "  ", "   ", "    ", "     "]) {
    await refuses(`v${pad}\r\n${"−1\r\n".repeat(12_000)}NA`, /line 12002, .*missing value\./);
  }
});

Deno.test("names: code pages, letter case, repeats and mistakes", async () => {
  const file = Uint8Array.from([0xd2, 0xee, 0xea, 10, 49]);
  assert.match((await read(file)).warnings[0], /windows-1252/);
  assert.deepEqual((await read(file, { encoding: "windows-1251" })).series.columns, ["Ток"]);
  assert.deepEqual((await read("a,a\n1,2")).series.columns, ["a", "a_1"]);
  assert.deepEqual((await read("Time (s)  Flow rate\n5 2")).series.columns, [
    "Time (s)",
    "Flow rate",
  ]);
  assert.deepEqual((await rowsOf(CLEAN, { columns: [" B ", 0] }))[0], [-2, 1.5]);
  await refuses("level,b\n1,2", /Did you mean "level"/, { columns: ["levle"] });
  await refuses(CLEAN, /Cistern calls it "delimiter"/, { sep: ";" });
  assert.deepEqual(await rowsOf(`3\n${BODY}`, { skipRows: 1 }), ROWS);
});
