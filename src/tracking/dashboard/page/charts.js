/** The charts that need no more than Observable Plot. */
import { format, HUES, note, shorten } from "./dom.js";

const { Plot, d3 } = globalThis;

/**
 * A vertical axis for `values`. Plot's own log ticks crowd, and call a tenth "100m".
 * @type {(type: "linear" | "log", values: (number | null)[]) => object}
 */
function upright(type, values) {
  const ticks = type === "log" ? logTicks(d3.extent(values)) : 4;
  return { type, ticks, tickFormat: format, grid: true, labelArrow: false };
}

/** @type {(domain: number[]) => number[]} */
export function logTicks([low, high]) {
  const all = d3.scaleLog([low, high], [0, 1]).ticks(40);
  const pattern = high / low > 300 ? /^1e/ : high / low > 10 ? /^[13]e/ : /./;
  return thinned(all.filter((tick) => pattern.test(tick.toExponential())), 6);
}

/** @type {<Item>(items: Item[], most: number) => Item[]} */
export const thinned = (items, most) =>
  items.filter((_, at) => at % Math.ceil(items.length / most) === 0);

/** @type {(view: object, width: number) => Element} */
export function progressChart({ progress, metric, baseline, higherIsBetter }, width) {
  if (!progress) return note("No run has a score yet.");
  const { dots, steps, scale } = progress;
  const rival = baseline?.figure > 0 || (scale !== "log" && Number.isFinite(baseline?.figure))
    ? [baseline]
    : [];
  const place = { x: "place", y: "score" };
  const title = ({ runId, score }) => `${runId.slice(0, 8)}: ${format(score)}`;
  const chart = Plot.plot({
    width,
    height: 260,
    marginLeft: 52,
    marginBottom: 36,
    x: {
      label: "runs, as they ended",
      tickFormat: (place) => Number.isInteger(place) ? d3.format(",")(place) : "",
      labelArrow: false,
      inset: 6,
    },
    y: {
      label: `${metric}, ${higherIsBetter ? "higher" : "lower"} is better`,
      ...upright(scale, [...dots.map(({ score }) => score), ...rival.map(({ figure }) => figure)]),
      inset: 6,
    },
    marks: [
      Plot.ruleY(rival, { y: "figure", strokeDasharray: "5 4", strokeOpacity: 0.6 }),
      Plot.dot(dots, {
        ...place,
        r: dots.length > 300 ? 2 : 3,
        fill: HUES[0],
        fillOpacity: ({ passes }) => passes ? 0.65 : 0.12,
      }),
      Plot.line(steps, { stroke: HUES[1], strokeWidth: 2, curve: "step-after" }),
      Plot.text(rival, {
        y: "figure",
        text: "name",
        frameAnchor: "right",
        dy: -9,
        fill: "currentColor",
        stroke: "var(--paper)",
      }),
      Plot.tip(dots, Plot.pointer({ ...place, title })),
    ],
    opacity: { type: "identity" },
  });
  chart.addEventListener("click", () => {
    if (chart.value) location.hash = `run/${chart.value.runId}`;
  });
  return chart;
}

/**
 * A share is null where the runs cannot tell.
 * @type {(shares: [name: string, share: number | null][], width: number) => Element | string}
 */
export function importanceChart(shares, width) {
  if (shares.length === 0) return "";
  const shown = shares.slice(0, 10);
  const place = { x: ([, share]) => share ?? 0, y: ([name]) => name };
  return Plot.plot({
    width,
    height: Math.min(260, 20 + 40 * shown.length),
    marginLeft: 16 + 7 * Math.min(20, d3.max(shown, ([name]) => name.length)),
    marginRight: 44,
    x: { axis: null, domain: [0, shown[0][1] || 1] },
    y: {
      domain: shown.map(place.y),
      label: null,
      tickSize: 0,
      padding: 0.35,
      tickFormat: (name) => shorten(name, 20),
    },
    marks: [
      Plot.barX(shown, { ...place, fill: HUES[0], rx: 3 }),
      Plot.text(shown, {
        ...place,
        text: ([, share]) => share === null ? "cannot tell" : d3.format(".0%")(share),
        textAnchor: "start",
        dx: 6,
      }),
    ],
  });
}

/** @type {(values: (number | null)[], options: object) => object} */
const curve = (values, options) =>
  Plot.line(values, {
    x: (_, at) => at + 1,
    y: (value) => value ?? NaN,
    strokeWidth: 1.5,
    clip: true,
    ...options,
  });

/**
 * A panel for each column, over the truth of the first forecast, and then one of the errors. The
 * frame follows the truth, so a forecast that runs away leaves it.
 * @type {(forecasts: object[], width: number) => Element[]}
 */
export function forecastCharts(forecasts, width) {
  const frame = (y, marks, last = false) =>
    Plot.plot({
      width,
      height: last ? 190 : 170,
      marginLeft: 56,
      marginTop: 28,
      marginBottom: last ? 38 : 22,
      x: {
        label: last ? "step" : null,
        labelArrow: false,
        tickFormat: (step) => Number.isInteger(step) ? step : "",
      },
      y: { ...upright("linear", []), ...y },
      marks,
    });
  const panels = forecasts[0].columns.map(({ name, truth }) => {
    const [low, high] = d3.extent(truth);
    const margin = 0.25 * (high - low || 1);
    return frame({ label: name, domain: [low - margin, high + margin] }, [
      curve(truth, { strokeOpacity: 0.75 }),
      forecasts.map(({ columns, hue }) =>
        curve(columns.find((each) => each.name === name)?.prediction ?? [], { stroke: hue })
      ),
    ]);
  });
  const errors = forecasts.map(({ errors }) => errors.map((error) => error || null));
  const curves = errors.map((values, at) => curve(values, { stroke: forecasts[at].hue }));
  return [...panels, frame({ label: "NRMSE", ...upright("log", errors.flat()) }, curves, true)];
}
