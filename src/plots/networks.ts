import { CsrMatrix, type CsrMatrixView, type DenseLike } from "../linalg/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { checkOptions, oneOf } from "../support/options.ts";
import { dots } from "./drawing/marks.ts";
import { drawFigure, FIGURE_RULES, inRows } from "./drawing/page.ts";
import type { Axis } from "./drawing/panel.ts";
import { extent, logExtent, type PlotPoint } from "./drawing/points.ts";
import { DASHES, hue, INK } from "./drawing/style.ts";
import { rounded } from "./drawing/text.ts";
import { eigenvalues } from "./eigenvalues.ts";
import type { Figure, FigureOptions } from "./figure.ts";

/** A square weight matrix, or a model that has one. */
export type NetworkSource = CsrMatrixView | DenseLike | { network: CsrMatrixView };

/** One network, or several by the names that their panels get. */
export type Networks = NetworkSource | Readonly<Record<string, NetworkSource>>;

/** Options of {@link plotDegrees}. */
export interface DegreesOptions extends FigureOptions {
  /** The scale of both axes. On "log" a power law is a straight line. Default "linear". */
  axes?: "linear" | "log";
}

/** All eigenvalues cost about 10·N³ operations, which is a minute or so at this size. */
const MOST_NODES = 2000;
const PANELS_ACROSS = 3;

/** How many nodes have each number of incoming links. Several networks share the degree axis. */
export async function plotDegrees(source: Networks, options: DegreesOptions = {}): Promise<Figure> {
  checkOptions("plotDegrees", options, { ...FIGURE_RULES, axes: oneOf(["linear", "log"]) });
  const log = options.axes === "log";
  const networks = readNetworks(source);
  const histograms = networks.map(([, network]) => degreeCounts(network));
  const degrees = histograms.flat().map(([degree]) => degree);
  const [least, most] = [Math.min(...degrees), Math.max(...degrees)];
  const axis = (label: string, values: number[], linear: number[]): Axis =>
    log
      ? { label, type: "log", domain: logExtent(values) }
      : { label, type: "count", domain: linear };
  const x = axis("In-degree", degrees, [Math.max(0, least - 4) - 0.7, most + 1.7]);
  return await drawFigure(options, (Plot) => ({
    title: "Degree distribution",
    rows: networks.map(([name, { nnz, rows }], k) => {
      const linked = histograms[k].filter(([degree]) => degree > 0);
      const counts = histograms[k].map(([, count]) => count);
      const bars = Plot.rectY(histograms[k], {
        x1: ([degree]) => degree - 0.42,
        x2: ([degree]) => degree + 0.42,
        y: counts,
        fill: hue(k),
      });
      return [{
        caption: `${name}mean degree ${rounded(nnz / rows)}`,
        x,
        y: axis("Nodes", counts, [0, 1.05 * Math.max(...counts)]),
        height: networks.length > 1 ? 110 : 240,
        stacked: k < networks.length - 1,
        marks: [log ? dots(Plot, linked, { color: hue(k), width: 6 }) : bars],
      }];
    }),
  }));
}

/** All eigenvalues in the complex plane, with the unit circle, for networks of up to 2,000 nodes. */
export async function plotEigenvalues(
  source: Networks,
  options: FigureOptions = {},
): Promise<Figure> {
  checkOptions("plotEigenvalues", options, FIGURE_RULES);
  const networks = readNetworks(source);
  const spectra = networks.map(([, network]) => {
    if (network.rows <= MOST_NODES) return eigenvalues(network.toArray());
    throw new CisternError(
      `plotEigenvalues takes at most ${MOST_NODES} nodes, got ${network.rows}. ` +
        `A smaller network with the same options has a spectrum of the same shape.`,
    );
  });
  const radii = spectra.map((points) => Math.max(...points.map((point) => Math.hypot(...point))));
  const reach = Math.max(1, ...radii);
  const domain = extent([[-reach, reach]]);
  const circle = Array.from({ length: 121 }, (_, k) => k * Math.PI / 60)
    .map((angle) => [Math.cos(angle), Math.sin(angle)]);
  return await drawFigure({ width: networks.length > 1 ? 760 : 520, ...options }, (Plot) => ({
    title: "Eigenvalues",
    legend: [{ label: "Unit circle", color: INK, shape: "dashes", opacity: 0.6 }],
    rows: inRows(
      networks.map(([name], k) => ({
        caption: `${name}radius ${rounded(radii[k])}`,
        x: { label: "Real part", domain },
        y: { label: "Imaginary part", domain },
        height: "square",
        marks: [
          Plot.line(circle, { strokeWidth: 1, strokeOpacity: 0.6, strokeDasharray: DASHES }),
          dots(Plot, spectra[k], { color: hue(k), width: networks.length > 2 ? 2.2 : 3.5 }),
        ],
      })),
      networks.length === 4 ? 2 : PANELS_ACROSS,
    ),
  }));
}

function degreeCounts(network: CsrMatrixView): PlotPoint[] {
  const counts = new Map<number, number>();
  for (let node = 0; node < network.rows; node++) {
    const degree = network.row(node).nnz;
    counts.set(degree, (counts.get(degree) ?? 0) + 1);
  }
  return [...counts];
}

function asMatrix(source: unknown): CsrMatrixView | undefined {
  if (typeof source !== "object" || source === null) return undefined;
  if ("nnz" in source) return source as CsrMatrixView;
  if (Array.isArray(source) || "to2DArray" in source) {
    return CsrMatrix.fromDense(source as DenseLike);
  }
  return "network" in source ? asMatrix(source.network) : undefined;
}

/** Each network with the opening of its caption. */
function readNetworks(source: Networks): [string, CsrMatrixView][] {
  const single = asMatrix(source);
  const several = !single && typeof source === "object" ? Object.entries(source ?? {}) : [];
  const entries = several.length > 0 ? several : [["", single ?? source]];
  return entries.map(([name, entry]) => {
    const network = asMatrix(entry);
    if (!network?.rows || network.rows !== network.columns) {
      const found = network ? `${network.rows} × ${network.columns}` : show(entry);
      throw new CisternError(`A network must be a square matrix or a model with one, got ${found}`);
    }
    return [`${name || `${network.rows} nodes`}, `, network];
  });
}
