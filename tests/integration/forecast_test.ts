import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { runaway, steadyForecast } from "../../src/cli/forecast/free_run.ts";
import { ESN } from "../../src/models/mod.ts";
import { readSeries, Series } from "../../src/series/mod.ts";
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

Deno.test("with no file it forecasts the laser, and the model repeats the forecast", () =>
  inFolder(async (folder) => {
    const { code, stdout } = await forecast(folder, null, ...QUICK);
    assert.equal(code, 0);
    assert.match(stdout, /echo state network +0\.\d+.*\nlinear autoregression.*\npersistence/);
    assert.match(await written(folder, "forecast.csv"), /^step,intensity\n10093,/);
    for (const name of ["forecast.svg", "held_out.svg"]) {
      assert.match(await written(folder, name), /<svg/);
    }
    const model = await load(`${folder}/out/forecast/model.safetensors`);
    const csv = await readSeries(`${folder}/out/forecast/forecast.csv`, { time: "step" });
    assert.deepEqual(csv.data, model.forecast(100).data);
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

Deno.test("the held-out rows choose nothing, and persistence scores as its closed form", () =>
  inFolder(async (folder) => {
    const alternating = (step) => step % 2 ? 3 : 5;
    const first = await forecast(folder, rows(300, alternating), ...QUICK);
    // Each step changes by 2, and the standard deviation is 1.
    assert.match(first.stdout, /persistence +2 +1\.41 +1\.41 +0\n/);
    const second = await forecast(
      folder,
      rows(300, (step) => step < 240 ? alternating(step) : wave(step)),
      ...QUICK,
    );
    const tuned = ({ stdout }) => /Tuned:.*/.exec(stdout)[0];
    assert.equal(tuned(first), tuned(second));
    assert.match(second.stdout, /last 60 rows/);
  }));

Deno.test("short and constant files are forecast, and a shorter one is refused", () =>
  inFolder(async (folder) => {
    assert.equal((await forecast(folder, rows(20, wave), "--trials", "4")).code, 0);
    await forecast(folder, rows(50, () => 7), "--no-tune", "--steps", "2", "--backend", "wasm");
    assert.equal(await written(folder, "forecast.csv"), "step,x0\n50,7\n51,7\n");
    const { code, stderr } = await forecast(folder, rows(19, wave));
    assert.deepEqual([code, stderr], [1, "error: A forecast needs at least 20 rows, got 19\n"]);
  }));

Deno.test("mistakes get a message, and no file is written or replaced", () =>
  inFolder(async (folder) => {
    const lines = ["level", ...rows(40, wave)];
    const cases = [
      [["--colums", "a"], /Did you mean "--columns"/],
      [["--columns", "levle"], /Did you mean "level"/],
      [["--steps", "0"], /--steps must be/],
      [["--missing", "drop"], /missing must be one of/],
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

Deno.test("a diverging run is retried with a larger ridge, and a wild one is pointed out", async () => {
  const x = Series.from(rows(200, wave));
  const trained = new ESN({ nodes: 20, seed: 1, ridge: 1e-12 });
  await trained.train(x);
  const model = trained.withReadout([trained.collectStates(x).row(-1).map((value) => 1e6 * value)]);
  const warnings = [];
  const outcome = await steadyForecast(model, [x], 30, (text) => warnings.push(text));
  assert.match(warnings[0], /diverged at step 1\. Training again/);
  assert.deepEqual([outcome.model.training.ridge, outcome.prediction.steps], [1e-6, 30]);
  assert.match(runaway(Series.from([0.5, 2, 3.5]), x), /From step 3/);
  assert.equal(runaway(Series.from([0.5, 2]), x), undefined);
});
