/** Figures of how reservoirs are wired: degrees, eigenvalues and neighbourhoods. */
import { EigenvalueDecomposition } from "../deps/ml_matrix.ts";
import {
  CsrMatrix,
  type CsrMatrixView,
  type DenseLike,
  hessenbergEigenvalues,
} from "../linalg/mod.ts";
import type { SeriesLike } from "../series/mod.ts";
import { CisternError, show } from "../support/mod.ts";
import { oneOf } from "../support/options.ts";
import { clamp, dots, extent, logExtent, type PlotPoint } from "./drawing/marks.ts";
import { drawFigure, figureOptions, inRows } from "./drawing/page.ts";
import type { Axis } from "./drawing/panel.ts";
import { DASHES, FORECAST, hue, INK, rounded } from "./drawing/svg.ts";
import { indexAxis } from "./fields.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawable } from "./inputs.ts";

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
const MAX_NODES = 2000;
const PANELS_ACROSS = 3;
const MIN_PANEL = 170;

/** How many nodes have each number of incoming links. Several networks share the degree axis. */
export async function plotDegrees(source: Networks, options: DegreesOptions = {}): Promise<Figure> {
  options = figureOptions("plotDegrees", options, { axes: oneOf(["linear", "log"]) });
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
  options = figureOptions("plotEigenvalues", options);
  const networks = readNetworks(source);
  const spectra = networks.map(([, network]) => {
    if (network.rows <= MAX_NODES) return eigenvalues(network.toArray());
    throw new CisternError(
      `plotEigenvalues takes at most ${MAX_NODES} nodes, got ${network.rows}. ` +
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
    rows: ({ width, compact }) =>
      inRows(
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
        Math.min(
          networks.length === 4 ? 2 : PANELS_ACROSS,
          compact ? width / MIN_PANEL | 0 : Infinity,
        ),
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

/**
 * Every eigenvalue of a square matrix, as [real, imaginary]. ml-matrix always builds the
 * eigenvectors too, which takes several times as long, so it serves only when the quick way stalls.
 */
export function eigenvalues(rows: number[][]): PlotPoint[] {
  const n = rows.length;
  const size = rows.reduce((most, row) => Math.max(most, ...row.map(Math.abs)), 0) || 1;
  const matrix = Float64Array.from(rows.flat(), (value) => value / size);
  for (let column = 0; column < n - 2; column++) clearBelowSubdiagonal(matrix, n, column);
  const found = hessenbergEigenvalues(matrix, n, n)?.flatMap(({ re, im }) =>
    (im === 0 ? [0] : [im, -im]).map((part): PlotPoint => [re * size, part * size])
  );
  if (found) return found;
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(rows);
  return realEigenvalues.map((real, k) => [real, imaginaryEigenvalues[k]]);
}

/** One Householder reflection from both sides, which keeps the eigenvalues. */
function clearBelowSubdiagonal(a: Float64Array, n: number, column: number): void {
  const first = column + 1;
  const v = new Float64Array(n).map((_, row) => row < first ? 0 : a[row * n + column]);
  const length = Math.hypot(...v);
  if (length < Number.EPSILON ** 2) return;
  v[first] += v[first] < 0 ? -length : length;
  const weight = 1 / (length * Math.abs(v[first]));
  const sums = new Float64Array(n);
  for (let row = first; row < n; row++) {
    for (let j = column; j < n; j++) sums[j] += v[row] * a[row * n + j];
  }
  for (let row = 0; row < n; row++) {
    const line = a.subarray(row * n, (row + 1) * n);
    const share = weight * v[row];
    if (share !== 0) { for (let j = column; j < n; j++) line[j] -= share * sums[j]; }
    let along = 0;
    for (let j = first; j < n; j++) along += line[j] * v[j];
    along *= weight;
    for (let j = first; j < n; j++) line[j] -= along * v[j];
    if (row > first) line[column] = 0;
  }
}

const READ = "#7db8ea";

/** The part of a model that says which columns each reservoir reads and predicts. */
export interface WiredModel {
  /** The names of the columns that the model reads. */
  readonly inputColumns: readonly string[] | null;
  /** The names of the columns that it predicts. */
  readonly outputColumns: readonly string[] | null;
  /** Each reservoir's positions among those. */
  readonly reservoirs: readonly { inputs: number[]; outputs: number[] }[];
  /** Its options, which may hold the matrix before any data is seen. */
  readonly options: object;
}

function matrixOf({ inputColumns, outputColumns, reservoirs, options }: WiredModel): SeriesLike {
  if (reservoirs.length === 0) {
    const { neighborhoods } = options as { neighborhoods?: number[][] };
    if (neighborhoods) return neighborhoods;
    throw new CisternError("This model's neighbourhoods depend on its data, so train it first");
  }
  return reservoirs.map(({ inputs, outputs }) => {
    const predicted = new Set(outputs.map((output) => outputColumns![output]));
    const roles = new Float64Array(inputColumns!.length);
    for (const input of inputs) roles[input] = predicted.has(inputColumns![input]) ? 2 : 1;
    return roles;
  });
}

/**
 * Which columns each reservoir reads and predicts. Takes a model, or a neighbourhood matrix
 * with a row for each reservoir: 0 not read, 1 read, 2 read and predicted.
 */
export async function plotNeighborhoods(
  source: SeriesLike | WiredModel,
  options: FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotNeighborhoods", options);
  const isModel = typeof source === "object" && source !== null && "reservoirs" in source;
  const { data, dims, steps } = drawable(isModel ? matrixOf(source) : source, "neighborhoods");
  const stray = data.findIndex((role) => role !== 0 && role !== 1 && role !== 2);
  if (stray >= 0) {
    throw new CisternError(
      `neighborhoods must hold 0, 1 or 2, got ${data[stray]} in row ${Math.floor(stray / dims)}`,
    );
  }
  const at = (column: number, up: number) => data[(steps - 1 - up) * dims + column] || NaN;
  const roles = { domain: [1, 2], ramp: [READ, FORECAST], keepPeaks: true } as const;
  const borders = (count: number) =>
    count > 80 ? [] : Array.from({ length: count }, (_, k) => k - 0.5);
  return await drawFigure(options, (Plot) => ({
    title: `Neighbourhoods of ${steps} reservoirs`,
    legend: [
      { label: "Read and predicted", color: FORECAST, shape: "band" },
      { label: "Read", color: READ, shape: "band" },
    ],
    rows: [[{
      x: indexAxis("Column", dims),
      y: { ...indexAxis("Reservoir", steps), domain: [steps - 0.5, -0.5] },
      height: Math.round(clamp(680 * steps / dims, [110, 420])),
      raster: { across: dims, up: steps, at, ...roles },
      marks: [
        Plot.ruleX(borders(dims), { strokeOpacity: 0.12 }),
        Plot.ruleY(borders(steps), { strokeOpacity: 0.12 }),
      ],
    }]],
  }));
}
