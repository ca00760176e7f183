/** The forecast command on awkward files, and on the same files once its hints are followed. */
import { call, found, testWith, underDeno, withCompiler } from "../support/programs.ts";
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import {
  exportModel,
  load,
  readPanel,
  readSeries,
  readTable,
  setWarningHandler,
} from "../../mod.ts";
import { run } from "../../src/cli/forecast.ts";
import { inFolder } from "../support/folder.ts";

const fixture = (name) => fileURLToPath(new URL(`../fixtures/cases/${name}`, import.meta.url));
const range = (count) => Array.from({ length: count }, (_, at) => at);
const day = (at) => new Date(Date.UTC(2024, 0, 1 + at)).toISOString().slice(0, 10);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Runs the command in this process, without reservoirs. `said` has its warnings and its error. */
async function forecast(folder, file, ...flags) {
  const [said, printed, { log }] = [[], [], console];
  const handler = setWarningHandler((text) => said.push(text));
  console.log = (_, text) => printed.push(text);
  const out = `${folder}/out`;
  try {
    await Deno.remove(out, { recursive: true }).catch(() => {});
    await run([file, "--nodes", "0", "--out", out, ...flags]);
    const lines = Deno.readTextFileSync(`${out}/forecast.csv`).trim().split("\n");
    const [header, ...rows] = lines.map((line) => line.split(","));
    const values = (id) => rows.filter((row) => !id || row[0] === id).map((row) => +row.at(-1));
    return { said: said.join("\n"), printed: printed.join("\n"), header, rows, values };
  } catch (error) {
    if (error.name !== "CisternError") throw error;
    return { said: [...said, error.message].join("\n") };
  } finally {
    console.log = log;
    setWarningHandler(handler);
  }
}

/** The flags of the first sentence that hints at `flag`, as a shell would pass them. */
function hinted(said, flag) {
  const sentence = said.split(/\n|(?<=\.) (?=[A-Z])/).find((each) => each.includes(`(--${flag}`));
  assert.ok(sentence, `no hint of --${flag} in: ${said}`);
  return [...sentence.matchAll(/\((--[\w-]+)(?:[ =]("[^"]*"|[^)]*))?\)/g)]
    .flatMap(([, name, value]) => value ? `${name}=${value.replace(/^"|"$/g, "")}` : name);
}

/** Runs the command, then again with what it hinted of `flag`. */
async function follow(folder, file, flag, ...flags) {
  // The hints come from reading, and a level that is refused ends the run right after that.
  const { said } = await forecast(folder, file, ...flags, "--levels=200");
  const result = await forecast(folder, file, ...flags, ...hinted(said, flag));
  assert.ok(result.rows, result.said);
  return result;
}

function assertNear(values, expected, tolerance) {
  const message = `${values} is not within ${tolerance} of ${expected}`;
  assert.equal(values.length, expected.length, message);
  assert.ok(values.every((value, at) => Math.abs(value - expected[at]) <= tolerance), message);
}

const test = (name, work) => Deno.test(name, () => inFolder(work));

// Each file spoils these 63 days of a weekly pattern, and its hint must give back the next week.
const WEEK = [20, 31, 26, 42, 35, 58, 47];
const daily = (write, header = "date,y") =>
  [header || [], range(63).flatMap((at) => write(day(at), WEEK[at % 7], at) ?? [])].flat().join(
    "\n",
  );
const plain = (date, y) => `${date},${y}`;
const spoilt = (row, text) => daily((date, y, at) => at === row ? text(date, y) : plain(date, y));
const long = (write) =>
  daily(
    (date, y, at) => [`a,${date},${y + 5}`, write(`b,${date}`, y, at) ?? []].flat(),
    "id,date,y",
  );
const json = (key) => `"${key}": ${JSON.stringify(range(63).map((at) => WEEK[at % 7]))}`;

const HINTS = {
  "an empty cell": ["missing", spoilt(9, (date) => `${date},`)],
  "a gap": ["missing", spoilt(58, () => undefined)],
  "a row without a date": ["missing", spoilt(9, (_, y) => `,${y}`)],
  "a bad date, newest first": [
    "missing",
    ["date,y", ...spoilt(9, (_, y) => `2024-01-99,${y}`).split("\n").slice(1).reverse()].join("\n"),
  ],
  "an empty line": ["missing", daily((_, y, at) => at === 9 ? "" : `${y}`, "y")],
  "a word": ["na-values", spoilt(9, (date) => `${date},off line`)],
  "a code": ["na-values", spoilt(9, (date) => `${date},-999`)],
  "an infinity": ["na-values", spoilt(9, (date) => `${date},inf`)],
  "a column that stops": [
    "columns",
    daily((date, y, at) => `${date},${at < 30 ? at % 4 : ""},${y}`, "date,old,y"),
  ],
  "a time that comes twice": [
    "every",
    spoilt(9, (date, y) => `${date},${y - 1}\n${date},${y + 1}`),
  ],
  "one date on all rows": ["no-time", daily((_, y, at) => `${day(at >> 4)},${y}`)],
  "sales in parts": [
    "aggregate",
    daily((date, y) => `${date},3\n${date},3\n${date},${y - 6}`, "date,sales"),
  ],
  "a gap too long to fill": [
    "missing",
    spoilt(0, (date, y) => `1970-01-01,5\n${date},${y}`),
    "--missing=interpolate",
  ],
  "settings above the data": ["skip-rows", `10,0,1\n7\n${daily((d, y) => `${d},1,${y}`, "")}`],
  "a title like names": ["no-header", daily((_, y) => `0.5,1.5,${y}`, "Tank B,run two")],
  "two whole numbers": [
    "delimiter",
    daily((_, y, at) => at < 49 ? `${y + 50},${y}` : undefined, ""),
  ],
  "a decimal comma": ["decimal", daily((date, y) => `${date}\t${y},000`, "date\ty")],
  "an uneven time": ["time", daily((_, y, at) => `${10 * at + at * at % 3},${y}`, "")],
  "two lists": ["array", `{${json("a")}, ${json("b").replace("]", ",1]")}}`],
  "a hole in a panel": ["missing", long((key, y, at) => `${key},${at === 9 ? "" : y}`)],
  "a gap in a panel": ["missing", long((key, y, at) => at === 58 ? undefined : `${key},${y}`)],
  "a word in a panel": ["missing", long((key, y, at) => `${key},${at === 9 ? "err" : y}`)],
  "a code in a panel": ["na-values", long((key, y, at) => `${key},${at === 9 ? -999 : y}`)],
  "a repeat in a panel": [
    "every",
    long((key, y, at) => at === 9 ? `${key},${y - 1}\n${key},${y + 1}` : `${key},${y}`),
  ],
  "a panel that is split": ["missing", long((key, y) => `${key},${y}`), "--missing=split"],
  "an id under no name": ["id", daily((d, y) => `${d},1.5,${y}`, "date,k,y"), "--layout=long"],
  "columns of two lengths": [
    "layout",
    daily((date, y, at) => `${date},${at < 14 ? "" : y + 5},${y}`, "date,a,b"),
  ],
  "rows named as places": ["layout", daily((_, y, at) => `s${at},${y}`, "site,y")],
};

for (const [name, [flag, text, ...flags]] of Object.entries(HINTS)) {
  test(`the hint for ${name} gives the right forecast`, async (folder) => {
    await Deno.writeTextFile(`${folder}/in`, text);
    const { values, rows } = await follow(folder, `${folder}/in`, flag, "--steps=7", ...flags);
    assertNear(values().slice(-7), WEEK, /gap/.test(name) ? 6 : 2);
    if (/^2024/.test(rows.at(-1).at(-2))) assert.equal(rows.at(-1).at(-2), day(69));
  });
}

test("the hints of a date order, a zone, a code page and a header give the right times", async (folder) => {
  const file = `${folder}/in`;
  const write = (...lines) => Deno.writeTextFile(file, lines.flat().join("\n"));
  const months = range(36).filter((at) => at !== 5)
    .map((at) => `01/${at % 12 + 1}/${2021 + (at / 12 | 0)},${WEEK[at % 6]}`);
  await write("date,y", months);
  const ordered = await follow(folder, file, "date-order", "--steps=1", "--missing=interpolate");
  assert.equal(ordered.rows[0][0], "1/1/2024");

  for (const start of ["2024-03-08", "2024-11-01"]) {
    const first = Temporal.PlainDate.from(start).toZonedDateTime("America/New_York");
    const wall = (hours) => `${first.add({ hours }).toPlainDateTime()}`;
    await write("time,y", range(84).map((at) => `${wall(at)},${WEEK[at % 7]}`));
    const { rows, values, said } = await follow(folder, file, "time-zone", "--steps=7");
    assert.deepEqual([rows[0][0], said], [wall(84), ""]);
    assertNear(values(), WEEK, 1);
  }

  await Deno.writeFile(
    file,
    Uint8Array.from(daily(plain, "date,\xd2\xee\xea"), (c) => c.charCodeAt(0)),
  );
  assert.deepEqual((await follow(folder, file, "encoding", "--steps=1")).header, ["date", "Ток"]);
  await write("400,500,600", range(63).map((at) => `0.5,1.5,${WEEK[at % 7]}`));
  const named = await follow(folder, file, "header", "--steps=7");
  assert.deepEqual(named.header, ["step", "400", "500", "600"]);
  assertNear(named.values(), WEEK, 1);
});

test("a log of two sensors is a panel, and its hint puts both on one grid", async (folder) => {
  const { rows, values, header } = await follow(
    folder,
    fixture("two_sensors.csv"),
    "every",
    "--steps=3",
  );
  assert.deepEqual(header, ["entity_id", "last_changed", "state"]);
  const panel = await readPanel(fixture("two_sensors.csv"), {
    every: "1h",
    missing: "interpolate",
  });
  for (const [id, { data, time }] of Object.entries(panel)) {
    assert.deepEqual(rows.filter(([own]) => own === id).map(([, at]) => at), time.next(3).labels);
    assertNear(values(id), Array(3).fill(data.at(-1)), 3);
  }
});

test("orders are hinted to be summed by day", async (folder) => {
  const file = fixture("orders.csv");
  const { said } = await forecast(folder, file, "--id=item");
  assert.deepEqual(hinted(said, "every"), ["--every=1d", "--aggregate=sum"]);
  const { rows, values } = await follow(folder, file, "every", "--id=item", "--steps=5");
  const sold = Deno.readTextFileSync(file).match(/(?<=cup,)\d+/g).reduce((a, b) => +a + +b);
  assert.equal(rows[0][1], "2024-01-18");
  assertNear([mean(values("cup"))], [sold / 17], sold / 17 / 4);
});

test("days without a sale are hinted to be zeros", async (folder) => {
  const { rows, values, printed } = await follow(
    folder,
    fixture("sold_days_only.csv"),
    "missing",
    "--steps=28",
  );
  assert.deepEqual(rows.slice(0, 2).map(([, date]) => date), ["2024-04-30", "2024-05-01"]);
  assertNear([mean(values())], [1.9], 0.3);
  assert.match(printed, /Point: +the mean/);
  const days = Deno.readTextFileSync(fixture("sold_days_only.csv")).match(/(?<=p0,).*/g);
  await Deno.writeTextFile(`${folder}/in`, ["date,y", ...days].join("\n"));
  assertNear([mean((await follow(folder, `${folder}/in`, "missing")).values())], [1.9], 0.5);
});

test("a panel's gaps, holes and early ends are named, and no hint is refused", async (folder) => {
  const gaps = await forecast(folder, fixture("gaps_panel.csv"), "--steps=2");
  assert.doesNotMatch(gaps.said, /split/);
  const filled = await follow(folder, fixture("gaps_panel.csv"), "missing", "--steps=2");
  assert.equal(filled.rows.length, 12);
  const ragged = await follow(folder, fixture("ragged.csv"), "missing", "--steps=6");
  assert.equal(ragged.values("s3").length, 6);
  assert.match(ragged.said, /ended earlier: "s2" at 2022-06-01/);
});

test("gaps are forecast through unless that is refused, and the hint of a far value keeps it", async (folder) => {
  const gapped = daily((date, y, at) =>
    at === 58 ? undefined : plain(date, at === 9 || at === 62 ? "" : y)
  );
  await Deno.writeTextFile(`${folder}/in`, `${gapped}\n`);
  for (const flags of [[], ["--missing=keep"]]) {
    const { said, printed, rows, values } = await forecast(
      folder,
      `${folder}/in`,
      "--steps=7",
      ...flags,
    );
    assertNear(values(), WEEK, 1e-9);
    assert.equal(rows[0][0], day(63));
    assert.match(printed, /3 of the 63 values are missing/);
    assert.equal(/line 11.*missing value/.test(said), flags.length === 0);
  }
  const refused = await forecast(folder, `${folder}/in`, "--missing=error");
  assert.equal(refused.rows, undefined);
  assert.match(refused.said, /line 11.*--missing interpolate.*"keep"/);
  await Deno.writeTextFile(`${folder}/in`, spoilt(40, (date) => `${date},5000`));
  assert.match((await forecast(folder, `${folder}/in`)).said, /Give --keep-outliers/);
  const kept = await forecast(folder, `${folder}/in`, "--keep-outliers", "--steps=7");
  assert.doesNotMatch(kept.said, /outliers/);
  assert.equal(kept.rows.length, 7);
});

test("a panel's future rows are matched by date, and a series that they miss is named", async (folder) => {
  const flags = ["--exogenous=promo", `--future=${fixture("plan_future.csv")}`, "--steps=14"];
  const { rows, printed, values } = await forecast(folder, fixture("plan_ragged.csv"), ...flags);
  assert.match(printed, /Not forecast: 1 series\ns1 .*no row for 2024-04-07/);
  assert.deepEqual([rows.length, values("s1")], [28, []]);
  const plan = (await readPanel(fixture("plan_future.csv"))).s0.data;
  const middle = (Math.max(...values("s0")) + Math.min(...values("s0"))) / 2;
  assert.deepEqual(values("s0").map((value) => Number(value > middle)), [...plan]);
});

test("a panel's future file need not have the titles and the name of time that the data has", async (folder) => {
  const data = Deno.readTextFileSync(fixture("plan.csv")).replace("date", "sold_on");
  await Deno.writeTextFile(`${folder}/in`, `Sales\n2024\n${data}`);
  const flags = ["--exogenous=promo", `--future=${fixture("plan_future.csv")}`, "--steps=2"];
  const { rows, said } = await forecast(
    folder,
    `${folder}/in`,
    ...flags,
    "--skip-rows=2",
    "--time=sold_on",
  );
  assert.equal(rows?.length, 6, said);
});

test("True and False drive a forecast, and so does its saved model", async (folder) => {
  const future = fixture("boolean_future.csv");
  const flags = ["--exogenous=promo", `--future=${future}`];
  const { values } = await forecast(folder, fixture("boolean.csv"), ...flags);
  const exogenous = await readSeries(future, { columns: ["promo"] });
  // The one promotion doubles what was forecast for the same weekday a week before.
  const gains = values().slice(7).map((value, at) => value / values()[at]);
  assertNear(gains, [...exogenous.data.slice(7)].map((promo) => 1 + promo), 0.15);
  const model = await load(`${folder}/out/model.safetensors`);
  assertNear([...model.forecast(14, { exogenous }).data], values(), 1e-6);
  const { leftOut } = await readTable(fixture("boolean.csv"));
  assert.deepEqual(leftOut.map(({ name }) => name), ["date", "promo"]);
});

test("the hints of a future file are only those that its flags reach", async (folder) => {
  const flags = ["--exogenous=promo", `--future=${folder}/plan`];
  const plan = range(4).map((at) => `${day(100 + at)},${at === 1 ? "" : "False"}`);
  await Deno.writeTextFile(`${folder}/plan`, ["date,promo", ...plan].join("\n"));
  // An empty cell is a gap, which needs no flag.
  assert.equal((await forecast(folder, fixture("boolean.csv"), ...flags)).rows.length, 4);
  await Deno.writeTextFile(`${folder}/plan`, ["date,promo", ...plan.with(1, "7")].join("\n"));
  const { said } = await forecast(folder, fixture("boolean.csv"), ...flags);
  assert.match(said, /line 3 has 1 field, but the table has 2: "7"\.$/);
});

test("words drive a series and a panel, whichever of them the future holds", async (folder) => {
  const effects = { "": 0, "fair": 30, "strike": -20 };
  const event = (at) => Object.keys(effects)[Math.floor(1000 + 1000 * Math.cos(at * at)) % 3];
  for (const ids of [[""], ["a,", "b,"]]) {
    const table = (names, rows) =>
      [`${ids[0] && "shop,"}${names}`, ...ids.flatMap((id) => rows.map((row) => id + row))].join(
        "\n",
      );
    const rows = range(80).map((at) =>
      `${day(at)},${50 + effects[event(at)] + Math.sin(at * at)},${event(at)}`
    );
    await Deno.writeTextFile(`${folder}/in`, table("date,y,event", rows));
    const planned = async (events, days = [80, 81, 82]) => {
      const plan = events.map((word, at) => `${day(days[at])},${word}`);
      await Deno.writeTextFile(`${folder}/plan`, table("date,event", plan));
      const flags = ["--exogenous=event", `--future=${folder}/plan`, "--steps=3"];
      return await forecast(folder, `${folder}/in`, ...flags);
    };
    assertNear((await planned(["", "", ""])).values().slice(-3), [50, 50, 50], 2);
    const { values, said } = await planned(["fair", "flood", ""]);
    assertNear(values().slice(-3), [80, 50, 50], 2);
    assert.match(said, /"flood", which the data did not have/);
    assert.match((await planned(["", "", ""], [80, 82, 83])).said, /row for 2024-03-22/);
  }
});

for (
  const [language, needs, program] of [
    ["TypeScript", {}, underDeno],
    ["C", found("cc"), withCompiler("cc")],
  ]
) {
  testWith(
    needs,
    `a forecast from words and True/False is the same in exported ${language}`,
    () =>
      inFolder(async (folder) => {
        const sky = (at) =>
          ["sun", "rain", "snow"][Math.floor(1000 + 1000 * Math.cos(at * at)) % 3];
        const promo = (at) => Math.sin(at ** 3) > 0.5 ? "True" : "False";
        const sales = (at) =>
          9 * sky(at).length + (promo(at) === "True" ? 25 : 0) + Math.sin(at * at);
        const rows = range(80).map((at) => `${day(at)},${sky(at)},${sales(at)},${promo(at)}`);
        const plan = `date,promo,sky\n${day(80)},True,sun\n${day(81)},False,rain\n`;
        await Deno.writeTextFile(`${folder}/in`, ["date,sky,y,promo", ...rows].join("\n"));
        await Deno.writeTextFile(`${folder}/plan`, plan);
        const flags = ["--exogenous=sky,promo", `--future=${folder}/plan`];
        const { values } = await forecast(folder, `${folder}/in`, ...flags);
        assertNear(values(), [52, 36], 2);
        const { files } = exportModel(await load(`${folder}/out/model.safetensors`));
        for (const [name, text] of Object.entries(files)) {
          await Deno.writeTextFile(`${folder}/${name}`, text);
        }
        const { stdout, stderr } = await call(await program(folder), {
          args: ["--forecast=2"],
          input: `---\n${plan}`,
        });
        assert.equal(stderr, "");
        assertNear(stdout.trim().split("\n").map(Number), values(), 1e-2);
      }),
  );
}
