import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { readSeries } from "../../src/io/mod.ts";
import { load } from "../../src/snapshot/mod.ts";
import { inFolder } from "../support/folder.ts";
import { call } from "../support/programs.ts";

const CONFIG = fileURLToPath(new URL("../../deno.json", import.meta.url));
const QUICK = ["--nodes", "40", "--trials", "4"];

/** Runs the task from `folder`, on a file of these lines if there are any. */
async function forecast(folder, lines, ...args) {
  if (lines) await Deno.writeTextFile(`${folder}/in.csv`, lines.join("\n"));
  const command = [Deno.execPath(), "task", "-q", "--config", CONFIG, "forecast"];
  const result = await call(command, {
    args: [...lines ? ["in.csv"] : [], ...args],
    cwd: folder,
    env: { INIT_CWD: folder },
  });
  assert.doesNotMatch(result.stderr, /\n\s+at /);
  return result;
}

const written = (folder, name) => Deno.readTextFile(`${folder}/out/forecast/${name}`);
const rows = (count, line) => Array.from({ length: count }, (_, step) => line(step));
const day = (step) => new Date(Date.UTC(2020, 0, 1 + step)).toISOString().slice(0, 10);
const wave = (step) => Math.sin(1 + step / 5);

Deno.test("with no file it beats the baselines on the laser, and the model repeats the files", () =>
  inFolder(async (folder) => {
    const { code, stdout } = await forecast(folder, null);
    assert.equal(code, 0);
    assert.match(stdout, /reservoirs earn their place/);
    const [header, ...lines] = (await written(folder, "skill.csv")).trim().split("\n");
    assert.match(header, /^model,nrmse_1,nrmse_10,nrmse_100,/);
    const [own, ...others] = lines.map((line) => line.split(",").slice(1, 4).map(Number));
    assert.equal(others.length, 6);
    for (const other of others) assert.ok(own.every((error, at) => error < other[at]), stdout);

    assert.match(await written(folder, "forecast.csv"), /^step,intensity\n10093,/);
    for (const name of ["forecast.svg", "held_out.svg"]) {
      assert.match(await written(folder, name), /<svg/);
    }
    const model = await load(`${folder}/out/forecast/model.safetensors`);
    const read = (name) => readSeries(`${folder}/out/forecast/${name}`, { time: "step" });
    assert.deepEqual((await read("forecast.csv")).data, model.forecast(100).data);
    assert.deepEqual(
      (await read("intervals.csv")).column("intensity_upper_95"),
      model.intervals(100)[95].upper.data,
    );
  }));

Deno.test("a dated file, newest first, is continued from its newest row", () =>
  inFolder(async (folder) => {
    const lines = rows(600, (step) => `${day(step)},A,${step === 99 ? -999 : wave(step)}`)
      .reverse();
    const flags = ["--na-values", "-999", "--missing", "split", "--steps", "12", ...QUICK];
    const { stdout, stderr } = await forecast(folder, ["date,site,=level", ...lines], ...flags);
    assert.match(
      stdout,
      /Used: +=level\nLeft out: +date \(it is the time\); site \(it holds text\)/,
    );
    assert.match(stderr, /newest first/);
    const [header, ...body] = (await written(folder, "forecast.csv")).trim().split("\n");
    assert.deepEqual([header, body.length], ["date,'=level", 12]);
    body.map((line) => line.split(",")).forEach(([date, value], step) => {
      assert.equal(date, day(600 + step));
      assert.ok(Math.abs(value - wave(600 + step)) < 0.01, `${value} at ${step}`);
    });
  }));

Deno.test("--model esn gives one network, and persistence scores as its closed form", () =>
  inFolder(async (folder) => {
    const alternating = rows(300, (step) => step % 2 ? 3 : 5);
    const { stdout } = await forecast(folder, alternating, "--model", "esn", ...QUICK);
    // Each step changes by 2, and the standard deviation is 1.
    assert.match(stdout, /\necho state network [^]*\npersistence +2 +1\.41 +1\.41 +0 +1\n/);
    const model = await load(`${folder}/out/forecast/model.safetensors`);
    assert.deepEqual([model.kind, model.options.nodes], ["ESN", 40]);
  }));

Deno.test("--exogenous reads the rows to come from --future, which may hold the past too", () =>
  inFolder(async (folder) => {
    const offer = (step) => step * step % 11 < 4 ? 1 : 0;
    const sales = (step) => 50 + 20 * offer(step) + wave(step);
    const lines = [
      "date,sales,offer",
      ...rows(120, (at) => `${day(at)},${sales(at)},${offer(at)}`),
    ];
    const withFuture = async (from, to, ...flags) => {
      const plan = rows(to - from, (at) => `${day(from + at)},${offer(from + at)}`);
      await Deno.writeTextFile(`${folder}/plan.csv`, ["date,offer", ...plan].join("\n"));
      return forecast(folder, lines, "--exogenous", "offer", "--future", "plan.csv", ...flags);
    };
    assert.equal((await withFuture(100, 127, "--seasons", "none")).code, 0);
    const [header, ...body] = (await written(folder, "forecast.csv")).trim().split("\n");
    assert.deepEqual([header, body.length], ["date,sales", 7]);
    body.forEach((line, at) => assert.ok(Math.abs(line.split(",")[1] - sales(120 + at)) < 1, line));
    assert.match((await withFuture(120, 123, "--steps", "7")).stderr, /too few: 7 steps.*got 3/);
    assert.match((await withFuture(122, 130)).stderr, /must start at 2020-04-30/);
    await Deno.writeTextFile(
      `${folder}/plan.csv`,
      `date,offer\n${day(120)},1\n${day(121)},\n${day(122)},0\n`,
    );
    const { stdout } = await forecast(
      folder,
      lines,
      "--exogenous",
      "offer",
      "--future",
      "plan.csv",
    );
    assert.match(stdout, /1 of the future inputs is missing/);
  }));

Deno.test("short and constant files are forecast, a rerun replaces its own files", () =>
  inFolder(async (folder) => {
    assert.equal((await forecast(folder, rows(8, wave), "--trials", "4")).code, 0);
    await forecast(folder, rows(50, () => 7), "--no-tune", "--steps", "2", "--backend", "wasm");
    assert.equal(await written(folder, "forecast.csv"), "step,x0\n50,7\n51,7\n");
    const { code, stderr } = await forecast(folder, rows(7, wave));
    assert.deepEqual([code, stderr], [1, "error: A forecast needs at least 8 rows, got 7\n"]);
  }));

Deno.test("an outlier is named by its line", () =>
  inFolder(async (folder) => {
    const { stderr } = await forecast(folder, ["y", ...rows(80, wave).with(30, 500)]);
    assert.match(stderr, /value 500 of "y" at line 32 .*--keep-outliers/);
  }));

Deno.test("mistakes get a message, and no file is written or replaced", () =>
  inFolder(async (folder) => {
    const lines = ["level", ...rows(40, wave)];
    const cases = [
      [["--colums", "a"], /Did you mean "--columns"/],
      [["--columns", "levle"], /Did you mean "level"/],
      [["--steps", "0"], /--steps must be/],
      [["--missing", "drop"], /missing must be one of/],
      [["--seasons", "52"], /season of 52 rows is longer/],
      [["--exogenous", "level"], /Give both/],
      [["--trials", "3", "--no-tune"], /not both/],
      [["--out", "in.csv"], /Cannot write to/],
    ];
    for (const [args, message] of cases) {
      const { code, stderr } = await forecast(folder, lines, ...args);
      assert.equal(code, 1);
      assert.match(stderr, message);
    }
    assert.ok(!existsSync(`${folder}/out`));
    await Deno.writeTextFile(`${folder}/forecast.csv`, lines.join("\n"));
    assert.match(
      (await forecast(folder, null, "forecast.csv", "--out", ".")).stderr,
      /would replace/,
    );
  }));

Deno.test("--time-limit reaches one series and many, and both say what it left out", () =>
  inFolder(async (folder) => {
    const one = ["day,y", ...rows(60, (step) => `${day(step)},${wave(step)}`)];
    const many = [
      "id,day,y",
      ...["a", "b"].flatMap((id) => one.slice(1).map((line) => `${id},${line}`)),
    ];
    for (const lines of [one, many]) {
      const { stdout } = await forecast(folder, lines, "--time-limit", "0.000001");
      assert.match(stdout, /The time limit of 0.000001 s left out.*exponential smoothing/);
      assert.match(await written(folder, "intervals.csv"), /2020-03-01/);
    }
  }));
