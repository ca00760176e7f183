import type { SeriesLike } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { checkOptions } from "../support/options.ts";
import { drawFigure, FIGURE_RULES } from "./drawing/page.ts";
import { clamp } from "./drawing/points.ts";
import { FORECAST } from "./drawing/style.ts";
import { indexAxis } from "./fields.ts";
import type { Figure, FigureOptions } from "./figure.ts";
import { drawable } from "./inputs.ts";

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
    if ("neighborhoods" in options && options.neighborhoods) {
      return options.neighborhoods as number[][];
    }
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
  checkOptions("plotNeighborhoods", options, FIGURE_RULES);
  const isModel = typeof source === "object" && source !== null && "reservoirs" in source;
  const { data, dims, steps } = drawable(isModel ? matrixOf(source) : source, "neighborhoods");
  const stray = data.findIndex((role) => role !== 0 && role !== 1 && role !== 2);
  if (stray >= 0) {
    throw new CisternError(
      `neighborhoods must hold 0, 1 or 2, got ${data[stray]} in row ${Math.floor(stray / dims)}`,
    );
  }
  const at = (column: number, up: number) => data[(steps - 1 - up) * dims + column] || NaN;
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
      raster: {
        across: dims,
        up: steps,
        at,
        domain: [1, 2],
        ramp: [READ, FORECAST],
        keepPeaks: true,
      },
      marks: [
        Plot.ruleX(borders(dims), { strokeOpacity: 0.12 }),
        Plot.ruleY(borders(steps), { strokeOpacity: 0.12 }),
      ],
    }]],
  }));
}
