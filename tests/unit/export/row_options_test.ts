import assert from "node:assert/strict";
import { emulate } from "../../../src/export/emulate.ts";
import { exponential, logarithm, sine } from "../../../src/export/kernel/functions.ts";
import { writeClocks } from "../../../src/export/kernel/clocks.ts";
import { Draft, Scope } from "../../../src/export/kernel/scope.ts";
import { KNOWN_OPTIONS } from "../../../src/export/known_parts.ts";
import { exportModel } from "../../../src/export/mod.ts";
import { fromCore } from "../../../src/models/create.ts";
import { ESN, internals } from "../../../src/models/mod.ts";
import { OPTIONS } from "../../../src/models/options/kinds.ts";
import {
  adaptiveSpecimen,
  assertWithin,
  calibrated,
  importSource,
  intervalRows,
  oddSpecimens,
} from "../../support/exported.ts";
import { Series } from "../../../src/series/mod.ts";
import { LATER_RECIPES, lorenz, sales, SMALL, trained, zoo } from "../../support/zoo.ts";

const specimens = [...await zoo(LATER_RECIPES), ...await oddSpecimens()];

async function exported(model, precision = "f64") {
  const { files, report } = exportModel(model, { formats: ["ts"], precision });
  const module = await importSource(files["model.ts"]);
  const state = module.createState();
  const answer = (routine, ...given) => {
    const output = [];
    assert.ok(routine(state, ...given, output));
    return output;
  };
  const run = (rows) => rows.toArray().map((row) => answer(module.step, row));
  const forecast = (steps, known) =>
    Array.from(
      { length: steps },
      (_, at) => answer(module.forecastStep, ...known ? [known.row(at)] : []),
    );
  return { module, state, report, run, forecast };
}

for (const { name, model: original, rows, first, exogenous, canForecast } of specimens) {
  Deno.test(`an export follows its model through free runs, data and a reset: ${name}`, async () => {
    const model = original.clone();
    const free = (steps) => model.predict(null, { steps, exogenous }).prediction.toArray();
    // The export is made in the middle of a block, and of a combination's weights.
    if (canForecast) free(1);
    const { module, state, report, run, forecast } = await exported(model);
    const same = (found, expected, label) =>
      assertWithin(found, expected, { ...report, tolerance: 1e-9 }, label);
    if (canForecast) same(forecast(13, exogenous), free(13), "resumed");
    same(run(rows), model.run(rows).toArray(), "driven");
    if (canForecast) same(forecast(7, exogenous), free(7), "afresh");
    module.reset(state);
    model.reset();
    // A smoother knows its first training row again.
    const start = first ?? (name.startsWith("measured") ? sales.slice(0, 40) : rows);
    same(run(start), model.run(start).toArray(), "reset");
  });
}

Deno.test("a value that a logarithm cannot take is refused, and changes nothing", async () => {
  const { model, rows } = specimens.find(({ name }) => name === "measured_direct");
  const { module, state, report, run } = await exported(model);
  for (const bad of [0, -999, NaN]) assert.equal(module.step(state, [bad, 0], []), false);
  assertWithin(run(rows), model.clone().run(rows).toArray(), report, "afterwards");
});

Deno.test("the spread of a transformed or combined model is in the data's units", () => {
  for (const { name, model } of specimens.filter(({ name }) => name.startsWith("measured"))) {
    const { spread: [spread], precision, error } = exportModel(model, { formats: ["c"] }).report;
    // The last seasons of `sales` have a standard deviation of about 30.
    assert.ok(spread > 10 && spread < 100, `${name}: ${spread}`);
    assert.ok(error <= 1e-4, `${name}: ${error} in ${precision}`);
  }
});

Deno.test("the intervals are the library's, beyond the backtest too", async () => {
  const { model: plain, exogenous } = await trained("measured_combined");
  const model = calibrated(plain);
  const { module, report, forecast } = await exported(model);
  const rows = forecast(9, exogenous);
  const expected = model.intervals(9, { exogenous });
  Array.from(module.LEVELS).forEach((percent, level) => {
    const ends = rows.map((row, ahead) => {
      const [lower, upper] = [[], []];
      module.interval(ahead, level, row, lower, upper);
      return [lower, upper];
    });
    ["lower", "upper"].forEach((end, at) =>
      assertWithin(ends.map((each) => each[at]), expected[percent][end].toArray(), report, end)
    );
  });
});

Deno.test("exported intervals follow the errors as the library's do, beyond the backtest too", async () => {
  const { model, rows: later, exogenous } = await adaptiveSpecimen();
  // A device knows no times, so after a reset it starts where training did, as these rows do.
  const rows = Series.from(later.toArray());
  const { files } = exportModel(model, { formats: ["ts"], precision: "f64" });
  const module = await importSource(files["model.ts"]);
  const state = module.createState(), [output, lower, upper] = [[], [], []];
  const agree = (expected, label) => {
    module.latestInterval(state, 0, output, lower, upper);
    [...lower, ...upper].forEach((end, at) =>
      assert.ok(Math.abs(end - expected[at]) < 1e-9, `${label}: ${end} and ${expected[at]}`)
    );
  };
  for (const label of ["as exported", "after a reset"]) {
    for (const row of rows.toArray()) module.step(state, row, output);
    model.synchronize(rows);
    agree(intervalRows(model, exogenous.slice(-1))[0], label);
    intervalRows(model, exogenous.slice(0, 5)).forEach((expected, step) => {
      module.forecastStep(state, exogenous.toArray()[step], output);
      agree(expected, `${label}, step ${step}`);
    });
    module.reset(state);
    model.reset();
  }
});

/** A module whose `step` has the body that `write` gives. */
const moduleOf = (precision, write) =>
  emulate((syntax) => {
    const w = new Scope(new Draft(syntax, precision));
    w.array("unused", 1, "");
    const body = write(w);
    w.routine({ name: "restore", doc: "", isPublic: true, body: w.onRestore });
    w.routine({ name: "step", doc: "", isPublic: true, scalars: { x: "real" }, body });
    return w.draft.finish();
  }, precision).module;

Deno.test("log, exp and sine are within a few roundings, over the whole range", () => {
  for (const [precision, epsilon, most] of [["f32", 2 ** -23, 87], ["f64", 2 ** -52, 700]]) {
    const [log, exp, sin] = [logarithm, exponential, sine].map((write) => {
      const { step } = moduleOf(precision, (w) => w.give(write(w, "x")));
      return (x) => step(null, x);
    });
    const round = precision === "f32" ? Math.fround : Number;
    const near = (found, truth, size, at) =>
      assert.ok(Math.abs(found - truth) <= 4 * epsilon * size, `${precision} at ${at}`);
    for (let share = -1; share <= 1; share += 1 / 1777) {
      const x = round(most * share ** 3);
      const [y, turns] = [round(Math.exp(x)), round(0.625 * (share + 1))];
      near(exp(x), Math.exp(x), y, x);
      near(log(y), Math.log(y), Math.abs(Math.log(y)), y);
      near(sin(turns), Math.sin(2 * Math.PI * turns), 2, turns);
    }
    assert.deepEqual([0, -1, NaN].map(log), [NaN, NaN, NaN]);
    assert.deepEqual([-1e30, 1e30, NaN].map(exp), [0, Infinity, NaN]);
  }
});

Deno.test("a season keeps its place exactly, even in f32 and after more rows than 32 bits count", () => {
  const start = 2 ** 32 - 1000;
  for (const period of [24, 2.5, 30.4, 365.2425, 86_400.001]) {
    for (const [precision, slack] of [["f64", 0], ["f32", period * 2 ** -23]]) {
      const { step, createState } = moduleOf(precision, (w) => {
        const { tick, phase } = writeClocks(w, [period], start);
        return [tick, w.give(phase(period))];
      });
      const state = createState();
      for (let row = start + 1; row < start + 200_000; row++) {
        if (Math.abs(step(state) - row % period) > slack) assert.fail(`${period} at ${row}`);
      }
    }
  }
});

Deno.test("what the exporter does not know is refused, inside a combination too", async () => {
  const changed = (model, change) => {
    const { settings, structure, state, ...rest } = internals(model).core;
    const core = { ...rest, ...structuredClone({ settings, state }), structure: { ...structure } };
    change(core);
    return fromCore(core);
  };
  const [single, combined] = [(await trained("plain")).model, specimens[8].model];
  for (
    const [model, change, message] of [
      [single, (core) => core.settings.novel = 1, /the option "novel"/],
      [single, (core) => core.structure.novel = 1, /the part "novel"/],
      [single, (core) => core.state.novel = 1, /the part of the state "novel"/],
      [combined, (core) => core.settings.models[2].options.novel = 1, /the option "novel"/],
    ]
  ) assert.throws(() => exportModel(changed(model, change)), { name: "CisternError", message });
});

Deno.test("the exporter knows every option but those that take a user's function", () => {
  const unknown = Object.keys(OPTIONS).filter((name) => !KNOWN_OPTIONS.includes(name));
  assert.deepEqual(unknown.sort(), ["driver", "knowledge"]);
});

Deno.test("an awaited export waits for a training that is under way", async () => {
  const model = new ESN(SMALL);
  const training = model.train(lorenz);
  const { files } = await exportModel(model, { formats: ["c"] });
  await training;
  assert.deepEqual(files, exportModel(model, { formats: ["c"] }).files);

  const again = model.train(lorenz.slice(100));
  assert.deepEqual(exportModel(model, { formats: ["c"] }).files, files);
  await again;
});
