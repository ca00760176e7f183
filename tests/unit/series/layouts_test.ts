import assert from "node:assert/strict";
import { parseRequest, usage } from "../../../src/cli/forecast/flags.ts";
import { readAny, readSeries, toCsv, writeSeries } from "../../../src/io/mod.ts";
import { flagOf, READ_OPTION_NAMES, Series } from "../../../src/series/mod.ts";
import { inFolder } from "../../support/folder.ts";
import { bytesOf, read, refuses, sample, withWarnings } from "./support.ts";

const range = (count) => Array.from({ length: count }, (_, at) => at);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const VALUES = range(28).map((at) => at * 5 % 13 + 0.5);
const year = (at, joint, rest = []) =>
  [2018 + at, ...VALUES.slice(12 * at, 12 * at + 12), ...rest].join(joint);

const YEAR_TABLES = {
  "summary columns": [
    `Year,${MONTHS},Annual`,
    year(0, ",", [7]),
    year(1, ",", [6]),
    year(2, ",", Array(9).fill("***")),
  ],
  "a short last line": [
    `A title`,
    `YEAR ${MONTHS.join(" ")}`,
    year(0, "  "),
    year(1, "  "),
    year(2, "  "),
  ],
  "the latest year first": [
    `yr;${range(12).map((at) => at + 1).join(";")}`,
    year(2, ";", Array(8).fill("")),
    year(1, ";"),
    year(0, ";"),
  ],
  "the header repeated": [
    `Year,${MONTHS}`,
    year(0, ","),
    `Year,${MONTHS}`,
    year(1, ","),
    year(2, ","),
  ],
  "PSL's first line and trailer": [
    " 2018 2020",
    year(0, " "),
    year(1, " "),
    year(2, " ", Array(8).fill("-99.990")),
    "  -99.99",
    "  An index, 1981-2010 base",
    "  2020 update",
  ],
};
for (const [name, lines] of Object.entries(YEAR_TABLES)) {
  Deno.test(`a year-by-month table with ${name} is one monthly series`, async () => {
    const { series, warnings } = await readAny(bytesOf(lines.join("\n")));
    assert.deepEqual([[...series.data], series.time.next(1).labels], [VALUES, ["2020-05"]]);
    assert.match(warnings.join(), /read as one monthly series/);
  });
}

Deno.test("readSeries keeps a year-by-month table's columns, and names the option", async () => {
  const file = sample("year_by_month.csv");
  const { result, warnings } = await withWarnings(() =>
    readSeries(file, { missing: "interpolate" })
  );
  assert.deepEqual([result.steps, result.dims], [29, 13]);
  assert.match(warnings[0], /layout: "year-by-month"/);
  await assert.rejects(readSeries(file), /layout: "year-by-month"/);
  const { steps, time } = await readSeries(file, { layout: "year-by-month" });
  assert.deepEqual([steps, time.next(1).labels], [356, ["2020-09"]]);
  await refuses("a,b\n1,2", /no column of years/, { layout: "year-by-month" });
});

Deno.test("a logger's export loses its counter and its events, and keeps its holes", async () => {
  const { series, leftOut } = await read(sample("logger_spaced_header.csv"));
  assert.deepEqual([series.steps, series.row(0), leftOut[0].reason], [
    60,
    [21, 55],
    "it numbers the rows",
  ]);
  for (const missing of ["error", "interpolate"]) {
    const { series, place, warnings } = await read(sample("logger_event_rows.csv"), { missing });
    assert.deepEqual([series.steps, place(30), place(31), warnings.length], [
      60,
      "line 32",
      "line 35",
      1,
    ]);
  }
  const holed = new TextDecoder().decode(sample("logger_event_rows.csv")).replace("21.199", "");
  await refuses(holed, /line 3, column "temp" has a missing value\./);
  const campbell = [
    '"TOA5","Site","CR1000","1"',
    '"TIMESTAMP","RECORD","AirT","RH"',
    '"TS","RN","Deg C","%"',
    '"","","Avg","Smp"',
    ...range(6).map((at) =>
      `"2024-01-01 0${at}:00:00",${4711 + at},${VALUES[at]},${VALUES[at + 1]}`
    ),
  ];
  assert.deepEqual((await read(campbell.join("\n"))).series.columns, ["AirT", "RH"]);
});

Deno.test("a header of several lines names each column once", async () => {
  const names = async (header, width) => {
    const rows = [1, 2, 3].map((day) =>
      [`2024-01-0${day}`, ...VALUES.slice(day, day + width)].join()
    );
    const { time, series } = await read([header, ...rows].join("\n"));
    return [time.name, ...series.columns].join();
  };
  assert.equal((await read(sample("yfinance_three_headers.csv"))).time.name, "Date");
  assert.equal(await names("Price,Close\nTicker,A\nDate,", 1), "Date,Close");
  assert.equal(await names("Price,Close,Close\nTicker,A,B\nDate,,", 2), "Date,Close A,Close B");
  assert.equal(
    await names(",Air,,Soil,\nDay,low,high,low,high", 4),
    "Day,Air low,Air high,Soil low,Soil high",
  );
  assert.equal(
    await names("Day,Air,,Soil,\n,low,high,low,high", 4),
    "Day,Air low,Air high,Soil low,Soil high",
  );
  assert.equal(await names("Day,Air,Soil\n,°C,°C", 2), "Day,Air,Soil");
});

/** Reads a file with the flags that a message about it suggests, as a shell would pass them. */
async function followed(file, message) {
  const args = [...message.matchAll(/\((--[-a-z]+)[ =](?:'([^']*)'|"([^"]*)"|([^)]*))\)/g)]
    .flatMap(([, flag, ...value]) => [flag, value.join("")]);
  return await readAny(bytesOf(file), parseRequest(args).read);
}

Deno.test("all bad cells are in one message, whose remedy mends the file", async () => {
  const files = [
    [sample("flagged_numbers.csv"), /line 7.*line 11.*line 32/, 40],
    ['a,b\n1,2\n"x,1",3\n4,$err\n5,6\n7,8', /line 3, column "a".*line 4, column "b"/, 5],
    ["v\n1\ninf\n-inf\n2", /line 3.*infinite/, 4],
  ];
  for (const [file, places, steps] of files) {
    const { message } = await read(file).catch((error) => error);
    assert.match(message, places);
    assert.equal((await followed(file, message)).series.steps, steps);
  }
});

Deno.test("a repeated far value is a likely code, but a flag or a day without sales is not", async () => {
  const file = sample("code_minus_200.csv");
  const [warning] = (await read(file)).warnings;
  assert.match(warning, /-200 \(in 7 rows\) looks like a code/);
  assert.ok((await followed(file, warning)).series.data.every((value) => value > 30));
  const warningsOf = async (valueAt) =>
    (await read(["v", ...range(70).map(valueAt)].join("\n"))).warnings;
  assert.equal((await warningsOf((at) => [-200, 500][at % 20] ?? 40 + at % 9)).length, 2);
  assert.deepEqual(await warningsOf((at) => at % 7 > 4 ? 0 : 40 + at % 9), []);
  assert.deepEqual(await warningsOf((at) => at % 20 ? 0 : 1), []);
});

Deno.test("a column that costs many rows is named, with the way to leave it out", async () => {
  const file = sample("column_stops_early.csv");
  const { warnings } = await read(file, { missing: "interpolate" });
  assert.match(warnings[0], /dropped 90 rows.*"probe" lacks 90 of 120.*--columns level/);
  assert.equal((await followed(file, warnings[0])).series.steps, 120);
});

Deno.test("a blank first value is not dropped without a word", async () => {
  for (const file of ["v\n\n1\n2\n4", "\n1\n2\n4"]) {
    for (const missing of ["error", "interpolate"]) {
      assert.match((await read(file, { missing })).warnings[0], /1 empty row, first before line/);
    }
  }
  await refuses('v\n""\n1\n2', /line 2.*missing value/);
  assert.deepEqual((await read("v\n\n1\n\n2\n\n4\n")).warnings, []);
});

Deno.test("no control character of a file reaches a message", async () => {
  for (
    const file of ["a\x1b[2J,b\n1,\x9b2J\n2,3\n4,5", "a\x9b,b\n1,2\n3,4\n\x1b]0;x\x07\x9b\x7f"]
  ) {
    const text = await read(file).then(({ warnings }) => warnings.join(), ({ message }) => message);
    assert.match(text, /^\P{Cc}+$/u);
  }
});

Deno.test("every option has a flag, and every flag is in the usage", () => {
  for (const name of READ_OPTION_NAMES) {
    const flag = `--${flagOf(name)}`;
    const others = name === "exogenous" ? ["--future=plan.csv"] : [];
    const { read } = parseRequest([name === "header" ? flag : `${flag}=1`, ...others]);
    assert.deepEqual(Object.keys(read).filter((key) => read[key] !== undefined), [name]);
    assert.ok(usage.includes(flag), flag);
  }
  for (const name of ["time", "header"]) {
    assert.equal(parseRequest([`--no-${name}`]).read[name], false);
    assert.ok(usage.includes(`--no-${name}`));
  }
  assert.throws(() => parseRequest(["--time=t", "--no-time"]), /not both/);
});

Deno.test("CSV is written in pieces, and a string that cannot hold it is refused", () =>
  inFolder(async (folder) => {
    const series = new Series(Float64Array.from(range(30_000), Math.sin), 3);
    await writeSeries(`${folder}/x.csv`, series);
    assert.deepEqual((await readSeries(`${folder}/x.csv`)).data, series.data);
    const huge = new Series(new Float64Array(3e7).fill(Math.PI / 1e5), 3);
    assert.throws(() => toCsv(huge), { name: "CisternError", message: /writeSeries/ });
  }));
