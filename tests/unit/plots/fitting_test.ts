import assert from "node:assert/strict";
import { hue } from "../../../src/plots/drawing/svg.ts";
import {
  Figure,
  joinFigures,
  plotCustom,
  plotForecast,
  plotLines,
  plotSeries,
  plotSpaceTime,
} from "../../../src/plots/mod.ts";
import { elements, images, lines, texts } from "./svg.ts";

/** Each frame's left, top, width and height in the whole figure. */
const frames = (figure) =>
  elements(figure).filter(({ own }) => own["aria-label"] === "frame")
    .map(({ own, at }) => [at[0] + +own.x, at[1] + +own.y, +own.width, +own.height]);

/** Pixels of the first frame as values on axes with these ranges, to one decimal. */
function reader(figure, [left, right], [low, high]) {
  const { x, y, width, height } =
    elements(figure).find(({ own }) => own["aria-label"] === "frame").own;
  return ([across, down]) =>
    [left + (across - x) / width * (right - left), high - (down - y) / height * (high - low)]
      .map((value) => Math.round(10 * value) / 10 + 0);
}

const TABLE = { n: [3, 1, 2], mean: [6, 2, 4], sd: [1, 0.5, null], kind: ["b", "a", "a"] };
const AXES = { xRange: [0, 4], yRange: [0, 10] };

Deno.test("a line passes through its rows in order, and its bars reach their errors", async () => {
  const figure = await plotLines(TABLE, { x: "n", y: "mean", error: "sd", ...AXES });
  const read = reader(figure, AXES.xRange, AXES.yRange);
  assert.deepEqual(lines(figure, hue(0))[0].map(read), [[1, 2], [2, 4], [3, 6]]);
  const bars = elements(figure).filter(({ name, style }) =>
    name === "line" && style["aria-label"] === "rule" && style["stroke-width"] === "1.2"
  ).map(({ own }) => [...read([own.x1, own.y1]), read([own.x2, own.y2])[1]]);
  assert.deepEqual(bars, [[1, 1.5, 2.5], [3, 5, 7]]);
});

Deno.test("lines are told apart by a column or by their own, over numbers, names or dates", async () => {
  const shown = async (table, options) => texts(await plotLines(table, options)).join("|");
  assert.match(await shown(TABLE, { x: "n", y: "mean", color: "kind" }), /\|a\|b\|/);
  assert.match(await shown(TABLE, { x: "kind", y: ["mean", "sd"] }), /\|mean\|sd\|.*\|b\|a\|/);
  const dated = [2020, 2024].map((year) => ({ day: new Date(`${year}-01-01`), year }));
  assert.match(await shown(dated, { x: "day", y: "year", xRange: ["2010-01-01", null] }), /2012/);
});

Deno.test("a range shows every row of a long series, and a runaway forecast where it is", async () => {
  const zigzag = Array.from({ length: 50_000 }, (_, row) => row % 2);
  const zoomed = await plotSeries(zigzag, { xRange: [30_000, 30_040], yRange: [0, 1] });
  assert.deepEqual(
    lines(zoomed, hue(0))[0].map(reader(zoomed, [30_000, 30_040], [0, 1])),
    Array.from({ length: 43 }, (_, k) => [29_999 + k, 1 - k % 2]),
  );
  const away = await plotForecast([0, 40, 80], [0, 1, 0], { yRange: [0, 100] });
  const points = lines(away, hue(1))[0].map(reader(away, [0, 2], [0, 100]));
  assert.deepEqual(points, [[0, 0], [1, 40], [2, 80]]);
});

Deno.test("a range crops a field to its cells", async () => {
  const field = Array.from({ length: 5 }, (_, t) => [t, t + 5, t + 10]);
  const [whole] = images(await plotSpaceTime(field));
  const [part] = images(await plotSpaceTime(field, { xRange: [0.9, 2.3], yRange: [0.5, 2.5] }));
  assert.deepEqual(part, whole.slice(0, 2).map((row) => row.slice(1, 3)));
});

Deno.test("a legend is relabelled in order or by name", async () => {
  const shown = async (legend) =>
    texts(await plotForecast([1, 2], [1, 2], { title: "", legend })).slice(0, 2);
  assert.deepEqual(await shown(["Measured"]), ["Measured", "Forecast"]);
  assert.deepEqual(await shown({ "Truth": null, "Valid time": "<T>" }), ["Forecast", "<T>"]);
  await assert.rejects(shown({ truth: "x" }), /no entry for "truth".*\["Truth","Forecast"/);
});

Deno.test("joined figures are lettered, line up, and share a legend that they have in common", async () => {
  const options = { y: "mean", color: "kind", legend: ["First", "Second"] };
  const a = await plotLines(TABLE, { x: "n", ...options, title: "Mine" });
  const b = await plotLines(TABLE, { x: "kind", ...options, xLabel: "", yRange: [0, 1e5] });
  const joined = await joinFigures([a, b, b, a], { width: "170mm", height: "100mm" });
  assert.deepEqual(
    texts(joined).filter((text) => /^\(|First|by/.test(text)),
    ["First", "(a) Mine", "(b)", "(c)", "(d) Mine"],
  );
  const [first, second, third] = frames(joined);
  assert.deepEqual([first[1], first[3], first[0]], [second[1], second[3], third[0]]);
  const uneven = await joinFigures([[a], [b, a]], { letters: "A", legend: { First: "1st" } });
  assert.ok(["A Mine", "B", "C Mine", "1st"].every((text) => texts(uneven).includes(text)));
  assert.ok(frames(uneven)[0][2] > 2 * frames(uneven)[1][2]);
});

Deno.test("a plot of one's own gets the palette, a legend or a colour bar, and Plot's labels", async () => {
  const rows = [{ a: 1, b: 2, c: "one" }, { a: 2, b: 3, c: "two" }];
  const drawn = (fill, more) =>
    plotCustom((Plot) => ({ marks: [Plot.dot(rows, { x: "a", y: "b", fill })], ...more }));
  const named = await drawn("c", { title: "Own", color: { legend: true }, y: { type: "sqrt" } });
  assert.ok(["Own", "one", "two", "a", "b"].every((text) => texts(named).includes(text)));
  const dots = elements(named).filter(({ style }) => style["aria-label"] === "dot").slice(1);
  assert.deepEqual(dots.map(({ own }) => own.fill), [hue(0), hue(1)]);
  assert.equal(images(await drawn("b")).length, 1);
});

Deno.test("a size, range or table that cannot be drawn is refused with its cause", async () => {
  const series = (options) => () => plotSeries([[1, 2], [2, 1]], options);
  const line = (options, table = TABLE) => () =>
    plotLines(table, { x: "n", y: "mean", ...options });
  const figure = await plotSeries([1, 2]);
  const cases = [
    [series({ width: 86 }), /width must be .* "86mm" .* got 86/],
    [series({ height: "5 furlongs" }), /height must be/],
    [series({ width: "10mm" }), /width of 10mm leaves no room/],
    [series({ height: "20mm" }), /height leaves its panels no room/],
    [series({ fontSize: 0 }), /fontSize must be/],
    [series({ xRange: [2, 1] }), /xRange must be numbers or dates that rise/],
    [series({ yRange: [[0, 1]] }), /1 range for 2 panels/],
    [line({ yScale: "log", yRange: [0, 9] }), /above 0 on a logarithmic axis/],
    [line({ x: "kind", xRange: ["a", "z"] }), /xRange must name two of/],
    [line({ y: "steps" }), /y must be one of n, mean, sd, kind/],
    [line({ lower: "sd" }), /both lower and upper/],
    [line({}, { n: [1], mean: [1, 2] }), /equal length/],
    [() => joinFigures([figure, new Figure("<svg/>", "")]), /that plot functions drew/],
    [() => joinFigures([figure], { letters: ["i", "ii"] }), /2 labels for 1 figure/],
    [() => plotCustom(() => ({})), /gives marks/],
  ];
  for (const [call, message] of cases) await assert.rejects(call, message);
});
