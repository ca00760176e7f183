import assert from "node:assert/strict";
import { EigenvalueDecomposition } from "../../../src/deps/ml_matrix.ts";
import { loadPolars } from "../../../src/support/runtime.ts";
import { LocalESN } from "../../../src/models/mod.ts";
import { createNetwork } from "../../../src/networks/mod.ts";
import { trace } from "../../../src/plots/drawing/marks.ts";
import { FORECAST, hue } from "../../../src/plots/drawing/svg.ts";
import { eigenvalues } from "../../../src/plots/networks.ts";
import * as plots from "../../../src/plots/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { elements, images, lines, texts } from "./svg.ts";

const list = (length, entry) => Array.from({ length }, (_, at) => entry(at));
const shows = (figure, ...labels) => {
  for (const label of labels) {
    assert.ok(texts(figure).includes(label), `${label} in ${texts(figure)}`);
  }
};

Deno.test("thinning keeps single spikes and both ends", () => {
  const values = new Float64Array(100_000);
  [values[31_337], values[77_777]] = [5, -5];
  const points = trace(values, (row) => row, [-9, 9]);
  assert.ok(points.length <= 1402);
  assert.deepEqual(points.filter(([, y]) => y !== 0), [[31_337, 5], [77_777, -5]]);
  assert.deepEqual([points[0][0], points.at(-1)[0]], [0, 99_999]);
});

Deno.test("the valid time is marked at the first row that fails", async () => {
  const truth = list(100, (row) => Math.sin(row));
  const prediction = truth.map((value, row) => value + Number(row >= 40));
  const figure = await plots.plotForecast({ prediction, truth }, { dt: 0.1, lyapunovExponent: 2 });
  shows(figure, "Valid time: 8 Lyapunov times", "Lyapunov times", "Truth", "Forecast");
  const rule = elements(figure).find(({ name, style }) =>
    name === "line" && style["stroke-dasharray"]
  );
  assert.equal(+rule.own.x1, lines(figure, FORECAST)[0][40][0]);
  shows(await plots.plotForecast(truth, truth.slice(0, 30)), "Valid time: at least 30 steps");
});

Deno.test("a runaway forecast leaves the axis to the truth", async () => {
  const figure = await plots.plotForecast([0, 1, 1e9, 1e99, Infinity], [0, 1, 0, 1, 0]);
  shows(figure, "0.5", "1.5");
});

Deno.test("history, dates and many columns", async () => {
  const rows = list(60, (row) => list(20, (column) => row * column));
  const options = {
    history: rows.slice(0, 48),
    times: list(60, (k) => new Date(Date.UTC(2020, k))),
  };
  const figure = await plots.plotForecast(rows.slice(48), null, options);
  shows(figure, "History", "Date", "2023", "The first 6 of 20 columns");
  await assert.rejects(plots.plotForecast(rows, null, options), /each of the 108 rows/);
  await assert.rejects(plots.plotForecast(rows, [1, 2]), /20 columns, got 1/);
  await assert.rejects(plots.plotForecast(rows, { columns: ["q"] }), /no column "q"/);
});

Deno.test("a field has time across, column 0 at the bottom, and blanks where truth ends", async () => {
  const figure = await plots.plotSpaceTime([[1, 2], [3, 3], [3, 1]], [[1, 2], [3, 1]]);
  const [truth, , forecast, , difference] = images(figure);
  assert.deepEqual(truth, [[32, 1, 0], [1, 63, 0]]);
  assert.deepEqual(forecast, [[32, 63, 1], [1, 63, 63]]);
  assert.deepEqual(difference, [[32, 63, 0], [32, 32, 0]]);
});

Deno.test("a neighbourhood matrix is drawn as it is written, and keeps lone cores", async () => {
  const ends = (all) => [all[0], all.at(-1)];
  const [image] = images(await plots.plotNeighborhoods([[2, 1], [0, 2]]));
  assert.deepEqual(ends(image).map(ends), [[63, 1], [0, 63]]);
  const [[row]] = images(await plots.plotNeighborhoods([list(5000, (k) => k === 1234 ? 2 : 0)]));
  assert.equal(row.filter(Boolean).length, 1);
  await assert.rejects(plots.plotNeighborhoods([[3]]), /0, 1 or 2, got 3/);
});

Deno.test("a model's neighbourhoods are drawn as their matrix", async () => {
  const neighborhoods = [[2, 2, 1, 0, 0, 1], [0, 1, 2, 2, 1, 0], [1, 0, 0, 1, 2, 2]];
  const drawn = async (source) => (await plots.plotNeighborhoods(source)).svg;
  assert.equal(await drawn(new LocalESN({ neighborhoods })), await drawn(neighborhoods));
  const chunked = new LocalESN({ nodes: 10, chunks: 3, locality: 1, ridge: 1, seed: 1 });
  await assert.rejects(drawn(chunked), /train it first/);
  await chunked.train(list(50, (row) => list(6, (column) => Math.sin(row + column))));
  assert.equal(await drawn(chunked), await drawn(neighborhoods));
});

Deno.test("a series' own times make the axis, and are continued where they end", async () => {
  const values = Float64Array.from(list(40, (row) => 1980 + row));
  const x = new Series(values.map(Math.sin), 1, { name: "year", values, dated: false });
  const [history, truth] = [x.slice(0, 30), x.slice(30)];
  shows(await plots.plotSeries(x), "year");
  shows(await plots.plotSeries(x, { dt: 2 }), "Time");
  shows(await plots.plotForecast(list(10, Math.cos), truth, { history }), "year");
  shows(await plots.plotForecast(list(21, Math.cos), truth, { history }), "year", "2030");
});

Deno.test("a Polars frame is data, whatever its columns are called", async () => {
  const frame = (await loadPolars()).DataFrame({ prediction: [1, 2, 4] });
  const series = new Series(Float64Array.of(1, 2, 4), ["prediction"]);
  assert.equal(
    (await plots.plotForecast(frame, frame)).svg,
    (await plots.plotForecast(series, series)).svg,
  );
});

Deno.test("error growth gives the median valid time at the result's threshold", async () => {
  const errors = list(50, (row) => [1, 2, 4].map((rate) => rate * row / 100));
  const figure = await plots.plotErrorGrowth({ errors, threshold: 0.21 });
  shows(figure, "Threshold 0.21", "Median valid time: 11 steps");
});

Deno.test("one column is embedded at its decorrelation lag", async () => {
  const wave = list(2000, (row) => Math.sin(row / 10));
  shows(
    await plots.plotAttractor(wave),
    `x0, ${Math.ceil(10 * Math.acos(1 / Math.E))} rows earlier`,
  );
  await assert.rejects(plots.plotReturnMap([1, 2, 3]), /at least 2 maxima/);
});

Deno.test("eigenvalues match ml-matrix's for every kind of network", () => {
  for (const topology of ["erdos_renyi", "scale_free", "directed", "ring"]) {
    const rows = createNetwork({ nodes: 60, topology, seed: 1 }).toArray();
    const found = eigenvalues(rows);
    const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(rows);
    assert.equal(found.length, 60);
    realEigenvalues.forEach((re, k) => {
      const gaps = found.map(([x, y]) => Math.hypot(x - re, y - imaginaryEigenvalues[k]));
      assert.ok(Math.min(...gaps) < 1e-4, topology);
    });
  }
});

Deno.test("network figures take a model, and state its radius and mean degree", async () => {
  const network = createNetwork({
    nodes: 50,
    topology: "fixed_in_degree",
    degree: 4,
    spectralRadius: 0.7,
    seed: 1,
  });
  shows(await plots.plotEigenvalues({ network }), "50 nodes, radius 0.7");
  shows(await plots.plotDegrees({ mine: { network } }, { axes: "log" }), "mine, mean degree 4");
  await assert.rejects(plots.plotDegrees([[1, 2]]), /square .* got 1 × 2/);
});

const runs = [1e-9, 1e-6, 1e-3].flatMap((ridge, k) =>
  [10, 20, 900, null].map((score) => ({
    ridge,
    kind: "ring",
    validSteps: score && score + 100 * k,
  }))
);

Deno.test("a sweep curve joins medians on a log axis, and counts runs without a score", async () => {
  const figure = await plots.plotSweep(runs, { x: "ridge", yScale: "linear" });
  shows(figure, "10⁻⁶");
  assert.match(texts(figure).join(), /3 of 12 runs have no validSteps/);
  const [a, b, c] = lines(figure, hue(0))[1];
  for (const axis of [0, 1]) assert.ok(Math.abs(a[axis] + c[axis] - 2 * b[axis]) < 0.3);
  const mixed = [...runs, { ridge: "auto", validSteps: 5 }];
  shows(await plots.plotSweep(mixed, { x: "ridge" }), "1e-9", "auto");
  await assert.rejects(plots.plotSweep(runs, { x: "rigde" }), /Did you mean "ridge"/);
  await assert.rejects(plots.plotSweep(runs, { x: "ridge", y: "kind" }), /column of numbers/);
});

Deno.test("a heat map labels each cell with its median, from a frame as from records", async () => {
  const frame = (await loadPolars()).DataFrame(runs.map((run) => ({ ...run, runs: 1 })));
  const figure = await plots.plotHeatmap(frame, { x: "ridge", y: "kind" });
  shows(figure, "20", "120", "220", "ring");
  assert.equal(figure.svg, (await plots.plotHeatmap(runs, { x: "ridge", y: "kind" })).svg);
});
