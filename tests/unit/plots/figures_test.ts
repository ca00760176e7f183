import assert from "node:assert/strict";
import * as plots from "../../../src/plots/mod.ts";
import { ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/mod.ts";
import { simulate } from "../../../src/systems/mod.ts";
import { elements, texts } from "./svg.ts";

const NAME = `<b a="&">\u0001`;
const SHOWN = `<b a="&"> `;

/** Every figure, drawn from `x` with `NAME` wherever a user's text can go. */
function gallery(x, options = {}) {
  const runs = x.slice(0, 12).toArray().map(([score], k) => ({
    [NAME]: NAME + k % 2,
    k: k % 3,
    score,
  }));
  const network = { [NAME]: [[0, 1], [-1, 0]] };
  return {
    plotSeries: [x, options],
    plotForecast: [x, x, { history: x, timeLabel: NAME, ...options }],
    plotEnsemble: [{ mean: x, spread: x, members: [x, x] }, options],
    plotMany: [{
      predictions: { [NAME]: x },
      intervals: { [NAME]: { 80: { lower: x, upper: x } } },
    }, { history: { [NAME]: x }, ...options }],
    plotConfusion: [{ labels: [NAME, 2], counts: [[3, 1], [0, 0]] }, options],
    plotCapacity: [{ [NAME]: { capacity: 1.5, byDelay: [1, 0.5, 0] } }, options],
    plotRank: [{ [NAME]: { rank: 1, singularValues: [2, 0], threshold: 1e-9 } }, options],
    plotReadout: [{ prediction: x, truth: x, nrmse: 0, baseline: 1 }, options],
    plotAnomalies: [x, options],
    ...x === lorenz && { plotConditionalLyapunov: [new ESN({ nodes: 9, seed: 1 }), x, options] },
    plotErrorGrowth: [x, options],
    plotAttractor: [x, x, options],
    plotSpaceTime: [{ prediction: x, truth: x }, options],
    plotStates: [x, options],
    plotNeighborhoods: [[[2, 1], [0, 2]], options],
    plotDegrees: [network, options],
    plotEigenvalues: [network, options],
    plotSweep: [runs, { x: "k", y: "score", color: NAME, ...options }],
    plotLines: [runs, { x: "k", y: "score", color: NAME, ...options }],
    plotCustom: [(Plot) => Plot.dot(runs, { x: "k", y: "score", fill: NAME }), options],
    plotProgress: [runs, options],
    plotHeatmap: [runs, { x: NAME, y: "k", value: "score", ...options }],
    ...x.steps > 100 && { plotReturnMap: [x, x, options] },
  };
}

const lorenz = new Series(simulate("lorenz", { steps: 300 }).data, [NAME, "red", NAME]);

Deno.test("every figure is valid XML in which users' text stays text", async () => {
  const calls = gallery(lorenz, { title: NAME });
  assert.deepEqual(
    Object.keys(calls).sort(),
    Object.keys(plots).filter((name) => /^plot/.test(name)),
  );
  for (const [name, args] of Object.entries(calls)) {
    const figure = await plots[name](...args);
    assert.equal(texts(figure)[0], SHOWN, name);
    assert.ok(!elements(figure).some((node) => node.name === "b" || node.own.id), name);
    assert.equal((await plots[name](...args)).svg, figure.svg, `${name} repeats itself`);
  }
});

const awkward = {
  "gaps": new Series(lorenz.data.map((v, at) => at % 50 ? v : at % 100 ? NaN : Infinity), 3),
  "only NaN": Series.from([NaN, NaN, NaN]),
  "one row": Series.from([[1, 2]]),
  "a constant": Series.from([0, 0, 0]),
  "extreme sizes": Series.from([[1e300, 1e-300], [-1e300, 3e-300], [0, 2e-300]]),
};
for (const [kind, x] of Object.entries(awkward)) {
  Deno.test(`every figure draws data with ${kind}`, async () => {
    for (const [name, args] of Object.entries(gallery(x))) {
      assert.ok(texts(await plots[name](...args)).length > 3, name);
    }
  });
}

Deno.test("every figure takes labels for its axes", async () => {
  for (const [name, args] of Object.entries(gallery(lorenz, { xLabel: "<x>", yLabel: "<y>" }))) {
    const shown = texts(await plots[name](...args));
    assert.ok(shown.includes("<x>") && shown.includes("<y>"), name);
    if (name === "plotSeries") assert.ok(shown.includes("red"), "a column lost its name");
  }
});

/** The place of each text, in the units of the view box. */
function textPlaces(figure) {
  return elements(figure).filter(({ name }) => name === "text").map(({ own, at, text }) => (
    { text, x: at[0] + (parseFloat(own.x) || 0), y: at[1] + (parseFloat(own.y) || 0) }
  ));
}

Deno.test("every figure takes a size, a font size and a subtitle, and stays inside", async () => {
  const options = { width: "86mm", height: "9cm", fontSize: 7, subtitle: "Mine" };
  for (const [name, args] of Object.entries(gallery(lorenz, options))) {
    const figure = await plots[name](...args);
    const { width, height, viewBox, "font-size": font } = elements(figure)[0].own;
    assert.deepEqual([width, height], ["86mm", "90mm"], name);
    const [, , across, down] = viewBox.split(" ");
    assert.ok(Math.abs(font / across * 86 / 25.4 * 72 - 7) < 1e-3, name);
    const places = textPlaces(figure);
    assert.ok(places.some(({ text }) => text === "Mine"), name);
    assert.deepEqual(places.filter(({ x, y }) => x < 0 || x > across || y < 0 || y > down), []);
    if (/Attractor|Eigenvalues|ReturnMap/.test(name)) continue;
    // Frames that are not square have grown to fill the height.
    assert.ok(Math.max(...places.map(({ y }) => y)) > down - 50, name);
  }
});

Deno.test("every figure can do without its title, subtitle and legend, and be joined", async () => {
  const bare = gallery(lorenz, { title: "", subtitle: false, legend: false });
  for (const [name, args] of Object.entries(bare)) {
    const figure = await plots[name](...args);
    const loose = elements(figure).filter(({ name, style }) =>
      name === "text" && !style["text-anchor"]
    );
    assert.deepEqual(loose, [], name);
    assert.ok(texts(await plots.joinFigures([figure, figure])).includes("(b)"), name);
  }
});

Deno.test("every figure takes ranges for its axes", async () => {
  const ticks = (figure, axis) =>
    elements(figure).filter(({ name, style }) =>
      name === "text" && style["aria-label"] === `${axis}-axis tick label` &&
      style["text-anchor"] !== "start"
    ).map(({ text }) => text).filter(Boolean);
  const named = {
    plotConfusion: { xRange: ["2", "2"], yRange: [2, 2] },
    plotHeatmap: { xRange: [NAME + 1, null], yRange: [1, 2] },
  };
  const calls = gallery(lorenz, { xRange: [1, 2], yRange: [1, 2] });
  for (const [name, args] of Object.entries(calls)) {
    Object.assign(args.at(-1), { xRange: [1, 2], yRange: [1, 2] }, named[name]);
    const figure = await plots[name](...args);
    for (const axis of ["x", "y"]) {
      const shown = ticks(figure, axis).map((text) => Number(text.replace(SHOWN, "")));
      assert.ok(shown.length > 0 && shown.every((at) => at >= 1 && at <= 2), `${name}: ${shown}`);
    }
  }
});

Deno.test("every figure refuses an unknown option", async () => {
  for (const [name, args] of Object.entries(gallery(lorenz, { titel: "" }))) {
    await assert.rejects(plots[name](...args), /Did you mean "title"/, name);
  }
});

Deno.test("long series and large fields stay small", async () => {
  const long = simulate("lorenz", { steps: 200_000 });
  const noise = new Series(new Float64Array(2e6).map(Math.random), 500);
  const figures = [
    await plots.plotForecast(long, long),
    await plots.plotAttractor(long, long),
    await plots.plotSpaceTime(noise, noise),
    await plots.plotStates(noise),
  ];
  for (const { svg, title } of figures) assert.ok(svg.length < 300_000, `${title}: ${svg.length}`);
});

Deno.test("a figure follows the viewer's theme unless one is set", async () => {
  const [auto, dark] = await Promise.all(
    ["auto", "dark"].map((theme) => plots.plotSeries([1, 2], { theme })),
  );
  assert.match(auto.svg, /prefers-color-scheme:dark/);
  assert.doesNotMatch(dark.svg, /prefers-color-scheme/);
  assert.notEqual(elements(auto)[0].own.color, elements(dark)[0].own.color);
});

Deno.test("a figure saves and displays its SVG", async () => {
  const figure = await plots.plotSeries([1, 2, 3]);
  const folder = await Deno.makeTempDir();
  try {
    await figure.save(`${folder}/new/series.svg`);
    assert.equal((await Deno.readTextFile(`${folder}/new/series.svg`)).trim(), figure.svg);
    await assert.rejects(figure.save(`${folder}/series.gif`), /must end in .svg, .png or .pdf/);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
  assert.equal(figure[Symbol.for("Jupyter.display")]()["image/svg+xml"], figure.svg);
});
