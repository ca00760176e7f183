/** A user's own Observable Plot, in the style and with the options of the other figures. */
import { CisternError, show } from "../support/mod.ts";
import type { Axis } from "./drawing/axis.ts";
import { extent, type Library, type Mark, type PlotOptions, type Scale } from "./drawing/marks.ts";
import { drawFigure, figureOptions, type Page } from "./drawing/page.ts";
import { type Panel, plotted } from "./drawing/panel.ts";
import { hue, rounded } from "./drawing/svg.ts";
import type { Figure } from "./figure.ts";
import type { FigureOptions } from "./options.ts";

/** The namespace of Observable Plot. */
export type PlotLibrary = typeof import("../deps/plot.ts").Plot;

/** Gives marks, or the options of `Plot.plot`. */
export type CustomPlot = (
  Plot: PlotLibrary,
) => Parameters<PlotLibrary["plot"]>[0] | Parameters<PlotLibrary["marks"]>[0];

type Drawn = ReturnType<typeof plotted>;

/** The room of the facets' names, above the frames and to their right. */
const FACET_ROOM = { top: 18, character: 7 };
const RAMP_STEPS = 32;

/**
 * Any Observable Plot as a figure, which is sized, joined and saved like the others. `describe` is
 * handed the library. A colour scale gets its legend or colour bar.
 *
 * ```ts
 * import { plotCustom, simulate } from "../mod.ts";
 *
 * const values = simulate("lorenz", { steps: 1000 }).column(0);
 * console.log(await plotCustom((Plot) => Plot.rectY(values, Plot.binX()), { xLabel: "x" }));
 * ```
 */
export async function plotCustom(
  describe: CustomPlot,
  options: FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotCustom", options);
  const refuse = (got: unknown): never => {
    throw new CisternError(
      "plotCustom takes a function that gives marks, or the options of Plot.plot without calling " +
        `it, as in (Plot) => ({ marks: [Plot.dot(rows, { x: "a", y: "b" })] }), got ${show(got)}`,
    );
  };
  if (typeof describe !== "function") refuse(describe);
  return await drawFigure(options, (Plot, library) => {
    const given = describe(Plot);
    if (Array.isArray(given) || given instanceof Plot.Mark) {
      return customPage(library, { marks: [given as Mark] });
    }
    return Array.isArray((given as PlotOptions)?.marks)
      ? customPage(library, given as PlotOptions)
      : refuse(given);
  });
}

/** Plot draws once to choose the scales, which the margins and the legend must know beforehand. */
function customPage(library: Library, { title, subtitle, ...given }: PlotOptions): Page {
  // A legend or caption of Plot's would be HTML.
  const spec: PlotOptions = { ...given, caption: undefined, figure: false };
  for (const name of ["color", "opacity", "symbol"] as const) {
    spec[name] = { ...given[name], legend: false };
  }
  const probed = (own?: Scale): Scale => ({ nice: !own?.domain, ...own, labelArrow: false });
  const drawn = plotted(library, {
    ...spec,
    ...!spec.projection && { x: probed(spec.x), y: probed(spec.y) },
  });
  const { color, legend, colors } = colorKey(drawn, spec.color!);
  const facets = (name: "fx" | "fy"): unknown[] => [...drawn.scale(name)?.domain ?? []];
  const [columns, rows] = [facets("fx"), facets("fy")];
  const names = Math.max(0, ...rows.map((name) => String(name).length));
  const scale = (name: "x" | "y", ours: Scale | undefined, frames: number): Scale | undefined => {
    const chosen = drawn.scale(name);
    if (!chosen) return spec[name];
    const { type, padding } = chosen;
    // Plot's ticks serve where ours, which are for one frame of plain numbers or names, would not.
    const plain = ["linear", "log"].includes(type!)
      ? frames < 2
      : [...chosen.domain!].every((value) => typeof value === "string");
    const ticks = !plain && { ticks: padding === undefined ? 3 : undefined, tickFormat: undefined };
    return { ...ours, type, padding, ...ticks, ...spec[name], domain: ours!.domain, label: null };
  };
  const panel: Panel = {
    x: chosenAxis(drawn, "x"),
    y: chosenAxis(drawn, "y"),
    height: spec.height ?? 300,
    colors,
    marks: spec.marks,
    adjust: (ours) => ({
      ...spec,
      ...ours,
      marginTop: ours.marginTop! + (columns.length && FACET_ROOM.top),
      marginRight: ours.marginRight! + names * FACET_ROOM.character,
      x: scale("x", ours.x, columns.length),
      y: scale("y", ours.y, rows.length),
      fx: { ...spec.fx, label: null },
      fy: { ...spec.fy, label: null },
      color,
    }),
  };
  return { title: String(title ?? ""), note: String(subtitle ?? ""), legend, rows: [[panel]] };
}

function chosenAxis(drawn: Drawn, name: "x" | "y"): Axis {
  const { type = "linear", domain = [0, 1] } = drawn.scale(name) ?? {};
  const label = drawn.querySelector(`[aria-label="${name}-axis label"]`)?.textContent ?? "";
  if (type === "band" || type === "point") return { label, type: "band", domain: [...domain] };
  const ends = [...domain].map(Number);
  const dated = type === "utc" || type === "time";
  return {
    label,
    type: dated ? "utc" : type === "log" ? "log" : "linear",
    domain: ends[0] === ends.at(-1) ? extent([ends]) : ends,
  };
}

/** The colour scale in the figures' palette, unless it has its own, and what explains it. */
function colorKey(
  drawn: Drawn,
  own: Scale,
): { color: Scale; legend?: Page["legend"]; colors?: Panel["colors"] } {
  const scale = drawn.scale("color");
  if (!scale?.domain || scale.type === "identity") return { color: own };
  const [domain, range] = [[...scale.domain], [...scale.range ?? []]];
  if (scale.type === "ordinal" || scale.type === "threshold") {
    const isOurs = scale.type === "ordinal" && !own.scheme && !own.range;
    const labels = scale.type === "ordinal"
      ? domain.map(String)
      : [`< ${rounded(domain[0])}`, ...domain.map((edge) => `≥ ${rounded(edge)}`)];
    const hues = labels.map((_, k) => isOurs ? hue(k) : range[k % range.length]);
    return {
      color: isOurs ? { ...own, range: hues } : own,
      legend: labels.map((label, k) => ({ label, color: hues[k], shape: "dot" })),
    };
  }
  const [low, high] = [Number(domain[0]), Number(domain.at(-1))];
  const type = scale.type === "log" ? "log" : scale.type === "utc" ? "utc" : "linear";
  const ramp = Array.from({ length: RAMP_STEPS }, (_, step) => {
    const share = step / (RAMP_STEPS - 1);
    return scale.apply(type === "log" ? low * (high / low) ** share : low + (high - low) * share);
  });
  const colors = { label: own.label ?? "", type, domain: [low, high], ramp } as const;
  return { color: own, colors: low === high ? undefined : colors };
}
