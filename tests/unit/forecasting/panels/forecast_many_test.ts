import assert from "node:assert/strict";
import {
  ESN,
  forecastMany,
  fromBytes,
  load,
  loadSharedModel,
  readPanel,
  Series,
  SharedModel,
} from "../../../../mod.ts";
import { readContainer, writeContainer } from "../../../../src/snapshot/container.ts";
import { inFolder } from "../../../support/folder.ts";
import { growing, madeUp, rows, withWarnings } from "./support.ts";

const QUICK = { steps: 4, seasons: [4], seed: 1, nodes: 30 };
const { past: SHOPS } = madeUp(30, 1, growing);
const fixture = (name) => new URL(`../../../fixtures/${name}`, import.meta.url);

function assertClose(series, expected, tolerance = 1e-6) {
  assert.equal(series.steps, expected.length);
  expected.forEach((value, at) =>
    assert.ok(Math.abs(series.data[at] - value) <= tolerance, `${series.data}`)
  );
}

Deno.test("results depend neither on the workers nor on the order of the series", async () => {
  const { past } = madeUp(600, 1, growing);
  const one = await forecastMany(past, { ...QUICK, workers: 1 });
  const three = await forecastMany(new Map(Object.entries(past).reverse()), {
    ...QUICK,
    workers: 3,
  });
  for (const key of ["predictions", "intervals", "skill", "seriesSkill"]) {
    assert.deepEqual(three[key], one[key]);
  }
  assert.equal(Object.keys(three.predictions)[0], "s599");
});

Deno.test("series beyond the sample that the model learns from are forecast and scored too", async () => {
  const { past } = madeUp(2600, 1, (random) => growing(random).slice(0, 9));
  const { seriesSkill, predictions } = await forecastMany(past, { ...QUICK, steps: 2, nodes: 10 });
  assert.equal(Object.keys(predictions).length, 2600);
  assert.equal(seriesSkill.filter(({ mase }) => mase > 0).length, 2600);
  assert.ok(seriesSkill.every(({ mase }, at) => at === 0 || mase <= seriesSkill[at - 1].mase));
});

Deno.test("odd series get sensible forecasts, and faulty ones a reason", async () => {
  const odd = {
    flat: rows(30, () => 7),
    zero: rows(30, () => 0),
    line: rows(20, (row) => 3 + 2 * row),
    falling: rows(20, (row) => 40 - 2 * row + row % 3 / 10),
    owing: rows(20, (row) => 10 - 2 * row + row % 3 / 10),
    cycle: rows(24, (row) => [1, 5, 3, 9][row % 4]),
    rare: rows(40, (row) => row * row % 11 === 3 ? 2 : 0),
    five: [3, 4, 6, 5, 7],
    one: [5],
    ["__proto__"]: [1, 2, 3],
    pair: rows(20, (row) => [row, -5]),
    gap: [NaN, NaN],
    empty: [],
    words: ["a"],
    vast: [1e300, 1e301],
  };
  const [many, warnings] = await withWarnings(() => forecastMany({ ...SHOPS, ...odd }, QUICK));
  const { predictions, intervals, failures } = many;
  assertClose(predictions.flat, [7, 7, 7, 7]);
  assertClose(intervals.zero[95].upper, [0, 0, 0, 0]);
  assertClose(predictions.line, [43, 45, 47, 49]);
  assertClose(predictions.cycle, [1, 5, 3, 9]);
  assertClose(predictions.five, [7, 7, 7, 7], 4);
  assertClose(predictions.pair.select([0]), [20, 21, 22, 23]);
  assertClose(predictions.pair.select([1]), [-5, -5, -5, -5]);
  assert.ok(predictions.owing.data.every((value) => value < -28));
  assert.ok(intervals.one[80].lower.data[0] < 5 && intervals.one[80].upper.data[0] > 5);
  assert.ok(Object.hasOwn(predictions, "__proto__"));
  for (const [id, { data }] of Object.entries(predictions)) {
    const { 80: narrow, 95: wide } = intervals[id];
    data.forEach((value, at) => {
      const ends = [
        wide.lower.data[at],
        narrow.lower.data[at],
        value,
        narrow.upper.data[at],
        wide.upper.data[at],
      ];
      assert.ok(ends.every(Number.isFinite), id);
      assert.deepEqual(ends.toSorted((a, b) => a - b), ends, id);
      assert.ok(ends[0] >= 0 || id === "owing" || id === "pair", id);
    });
  }
  assert.deepEqual(failures.map(({ id }) => id), ["empty", "gap", "vast", "words"]);
  assert.equal(failures[1].reason, "all its values are missing");
  assert.match(warnings.join(), /4 of the 45 series cannot be forecast/);
});

Deno.test("a change of unit changes the forecast by the same factor", async () => {
  const scaled = Object.entries(SHOPS).map((
    [id, x],
    at,
  ) => [id, x.map((value) => value * 2 ** (at - 15))]);
  const [plain, other] = [
    await forecastMany(SHOPS, QUICK),
    await forecastMany(new Map(scaled), QUICK),
  ];
  const expected = [...plain.predictions.s3.data].map((value) => value * 2 ** -12);
  assertClose(other.predictions.s3, expected, 1e-4 * expected[0]);
});

Deno.test("times go on, and a long frame goes in and comes out", async () => {
  const pl = (await import("../../../../src/deps/polars.ts")).default;
  const months = rows(30, (row) => new Date(Date.UTC(2020, row, 1)));
  const frame = pl.DataFrame({
    unique_id: [...months.map(() => "a"), ...months.slice(6).map(() => "b"), "c", "c"],
    ds: [...months, ...months.slice(0, -6), months[0], months[0]],
    y: rows(56, (row) => 10 + row % 12 + Math.sin(row * row)),
  });
  const [many] = await withWarnings(() => forecastMany(frame, { steps: 2, levels: [50], seed: 1 }));
  assert.deepEqual(many.model.seasons, [12]);
  const out = await many.toFrame();
  assert.deepEqual(out.columns, ["id", "ds", "y", "y_lower_50", "y_upper_50", "reason"]);
  const [a, , b, , c] = out.toRecords();
  assert.deepEqual([a.ds, b.ds], [new Date("2022-07-01"), new Date("2022-01-01")]);
  assert.deepEqual([b.y, b.y_upper_50], [
    many.predictions.b.data[0],
    many.intervals.b[50].upper.data[0],
  ]);
  assert.deepEqual([c.id, c.y], ["c", null]);
  assert.match(c.reason, /two rows for 2020-01/);
});

Deno.test("the model is saved, and forecasts series that it has never seen", () =>
  inFolder(async (folder) => {
    const { model, predictions, intervals } = await forecastMany(SHOPS, QUICK);
    await model.save(`${folder}/shared.safetensors.gz`);
    const loaded = await load(`${folder}/shared.safetensors.gz`);
    assert.ok(loaded instanceof SharedModel);
    assert.deepEqual(loaded.forecastFrom(SHOPS.s1, 4), predictions.s1);
    assert.deepEqual(loaded.intervalsFrom(SHOPS.s1, 4), intervals.s1);

    const { past, truth } = madeUp(1, 10, growing, 2);
    const longer = loaded.forecastFrom(past.s0, 10);
    assert.ok(
      truth.s0.every((value, step) => Math.abs(Math.log(longer.data[step] / value)) < 0.35),
    );
    assert.deepEqual(
      (await forecastMany(past, { steps: 10, model: loaded })).predictions.s0,
      longer,
    );
    assert.throws(
      () => loaded.forecastFrom([1, Infinity], 2),
      /Cannot forecast this history: it has an infinite/,
    );

    const container = readContainer(
      await Deno.readFile(fixture("snapshots/shared/model.safetensors")),
    );
    container.tensors.set("weights", container.tensors.get("errors.quantiles"));
    await assert.rejects(fromBytes(writeContainer(container)), /corrupt.*"weights"/);
    await assert.rejects(loadSharedModel(await new ESN().toBytes()), /no shared model/);
  }));

Deno.test("a stored snapshot gives its stored forecast", async () => {
  const model = await loadSharedModel(fixture("snapshots/shared/model.safetensors"));
  const { history, forecast, upper } = JSON.parse(
    await Deno.readTextFile(fixture("snapshots/shared/expected.json")),
  );
  assertClose(model.forecastFrom(history, 4), forecast, 1e-4 * forecast[0]);
  assertClose(model.intervalsFrom(history, 4)[95].upper, upper, 1e-4 * upper[0]);
});

Deno.test("so does a snapshot of format 3, which suits its weights and widths to each series", async () => {
  const path = (name) => fixture(`snapshots/shared_adaptive/${name}`);
  const model = await loadSharedModel(path("model.safetensors"));
  const { offers: exogenous, cases } = JSON.parse(await Deno.readTextFile(path("expected.json")));
  for (const { history, forecast, lower, upper } of cases) {
    const rows = history.map((row) => row.map((value) => value ?? NaN));
    const band = model.intervalsFrom(rows, 4, { exogenous })[80];
    assertClose(model.forecastFrom(rows, 4, { exogenous }), forecast, 1e-3);
    assertClose(band.lower, lower, 1e-3);
    assertClose(band.upper, upper, 1e-3);
  }
  assert.match(new TextDecoder().decode(await model.toBytes()), /"format_version":"3"/);
});

Deno.test("it reports progress, and stops when asked", async () => {
  const panel = await readPanel(fixture("cases/panel_long.csv"));
  const reports = [];
  await forecastMany(panel, { ...QUICK, onProgress: (progress) => reports.push(progress) });
  const count = Object.keys(panel).length;
  assert.deepEqual(reports.at(-1), { label: "forecasting", done: count, total: count });
  for (const label of new Set(reports.map(({ label }) => label))) {
    const stop = new AbortController();
    const onProgress = (progress) => progress.label === label && stop.abort();
    await assert.rejects(forecastMany(panel, { ...QUICK, onProgress, signal: stop.signal }), {
      name: "AbortError",
    });
  }
});

Deno.test("mistakes are named", async () => {
  const { model } = await forecastMany({ a: [1, 2, 4] }, { steps: 1, nodes: 2 });
  const cases = [
    [Series.from([1, 2]), QUICK, /series by name.*got one Series/],
    [{}, QUICK, /no series/],
    [{ a: [NaN] }, QUICK, /No series can be forecast. Of "a"/],
    [SHOPS, { steps: 0.5 }, /steps must be a whole number/],
    [SHOPS, { h: 3 }, /calls it "steps"/],
    [SHOPS, { steps: 3, seasons: 12 }, /seasons must be a list/],
    [SHOPS, { steps: 3, levels: [0.8] }, /levels must be/],
    [SHOPS, { steps: 3, exogenous: "price" }, /exogenous must be a list/],
    [SHOPS, { steps: 3, exogenous: ["price"] }, /no column "price"/],
    [SHOPS, { steps: 3, future: {} }, /future needs exogenous/],
    [SHOPS, { steps: 3, model, seed: 1 }, /seed cannot go with model/],
  ];
  for (const [panel, options, message] of cases) {
    await assert.rejects(forecastMany(panel, options), { name: "CisternError", message });
  }
});
