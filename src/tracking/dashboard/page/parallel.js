/** Parallel coordinates: Plot draws the lines, and each axis has a brush. */
import { logTicks, thinned } from "./charts.js";
import { format, HUES, note, shorten } from "./dom.js";

const { Plot, d3 } = globalThis;

const HEIGHT = 340;
const LEAST_GAP = 110;
const MOST_LABELS = 14;
/** The share of an axis that each of its words takes, such as "auto", and the most that all take. */
const [WORD_ROOM, MAX_WORDS_ROOM] = [0.1, 0.5];
const shade = d3.scaleLinear([0, 0.12, 0.45, 1], [HUES[1], HUES[4], HUES[0], "#8791a0"]);

/** Where an axis's numbers end. Its words stand above that, off the line, as they have no size. */
const topOf = ({ words }) =>
  words.length > 0 ? 0.95 - Math.min(MAX_WORDS_ROOM, WORD_ROOM * words.length) : 1;

/** From an axis's values to [0, 1]. */
function scaleOf(axis) {
  const { scale, domain, words } = axis;
  if (scale === "levels") return d3.scalePoint(domain, [0, 1]).padding(0.3);
  const numbers = (scale === "log" ? d3.scaleLog : d3.scaleLinear)(domain, [0, topOf(axis)]);
  const named = d3.scalePoint(words, [1, topOf(axis) + 0.15]).align(0);
  const place = (value) => typeof value === "number" ? numbers(value) : named(value);
  return Object.assign(place, { invert: numbers.invert, ticks: numbers.ticks });
}

function ticksOf(axis, scale) {
  if (axis.scale === "levels") return thinned(axis.domain, MOST_LABELS);
  const inner = axis.scale === "log" ? logTicks(axis.domain) : scale.ticks(5);
  const isClear = (tick) => Math.abs(scale(tick) / topOf(axis) - 0.5) < 0.43;
  return [
    ...new Set(axis.domain),
    ...inner.filter(isClear),
    ...thinned(axis.words, MOST_LABELS / 2),
  ];
}

function addBrush(chart, axis, scale, at, brushes, onBrush) {
  const [x, y] = [chart.scale("x").apply(at), chart.scale("y")];
  const brush = d3.brushY().extent([[x - 12, y.apply(1) - 6], [x + 12, y.apply(0) + 6]]);
  const group = d3.select(chart).append("g").attr("data-axis", axis.name).call(brush);
  const held = (brushes[axis.name] ?? []).map(scale).filter(Number.isFinite);
  if (held.length > 0) {
    const room = brushes[axis.name].some((each) => typeof each === "string") ? 6 : 0;
    group.call(brush.move, [y.apply(d3.max(held)) - room, y.apply(d3.min(held)) + room]);
  }
  brush.on("start", () => chart.classList.add("brushing")).on("end", ({ selection }) => {
    chart.classList.remove("brushing");
    if (!selection) return onBrush(axis.name, undefined);
    const [high, low] = selection.map(y.invert);
    const isWithin = (level) => scale(level) >= low && scale(level) <= high;
    if (axis.scale === "levels") return onBrush(axis.name, axis.domain.filter(isWithin));
    const ends = low > topOf(axis)
      ? []
      : [low, Math.min(high, topOf(axis) + 0.02)].map(scale.invert);
    onBrush(axis.name, [...ends, ...axis.words.filter(isWithin)]);
  });
}

/**
 * @param {object} view
 * @param {number} width
 * @param {Record<string, (number | string)[]>} brushes For each axis, two ends, and levels or words.
 * @param {(name: string, range: (number | string)[] | undefined) => void} onBrush
 */
export function parallelChart({ axes, lines }, width, brushes, onBrush) {
  if (axes.length < 2) return note("This needs an option that varies, and a score.");
  const scales = axes.map(scaleOf);
  const worstFirst = lines.toSorted((a, b) => a.passes - b.passes || b.standing - a.standing);
  const points = worstFirst.flatMap((line) =>
    line.values.map((value, at) => ({
      line,
      at,
      // The line of a run without a score ends before that axis.
      share: value === null ? NaN : scales[at](value),
    }))
  );
  const ticks = axes.flatMap((axis, at) =>
    ticksOf(axis, scales[at]).map((tick) => ({
      at,
      share: scales[at](tick),
      text: shorten(format(tick), 16),
    }))
  );
  const place = { x: "at", y: "share" };
  const halo = { fill: "currentColor", stroke: "var(--paper)", strokeWidth: 3, fontSize: 11 };
  const opacity = lines.length > 150 ? 0.35 : 0.7;
  const chart = Plot.plot({
    width: Math.max(width, LEAST_GAP * axes.length),
    height: HEIGHT,
    style: { maxWidth: "none" },
    marginTop: 34,
    marginLeft: 60,
    marginRight: 90,
    marginBottom: 6,
    x: { axis: null, domain: [0, axes.length - 1] },
    y: { axis: null, domain: [-0.03, 1] },
    color: { type: "identity" },
    opacity: { type: "identity" },
    marks: [
      Plot.line(points, {
        ...place,
        z: ({ line }) => line.runId,
        curve: "monotone-x",
        stroke: ({ line }) => line.passes ? shade(line.standing) : "#8791a0",
        strokeOpacity: ({ line }) => line.passes ? opacity + 0.3 * (1 - line.standing) ** 8 : 0.1,
        strokeWidth: 1.2,
      }),
      Plot.ruleX(axes, { x: (_, at) => at, y1: 0, y2: topOf, strokeOpacity: 0.6 }),
      Plot.text(axes, {
        x: (_, at) => at,
        y: 1,
        dy: -20,
        text: ({ name }) => shorten(name, 18),
        fontWeight: 600,
      }),
      Plot.text(ticks, { ...place, ...halo, text: "text", textAnchor: "start", dx: 6 }),
    ],
  });
  axes.forEach((axis, at) => addBrush(chart, axis, scales[at], at, brushes, onBrush));
  return chart;
}
