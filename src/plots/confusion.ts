import { finiteSeries, type SeriesLike } from "../series/mod.ts";
import { CisternError, formatNumber, show } from "../support/mod.ts";
import { drawFigure, figureOptions } from "./drawing/page.ts";
import { clamp } from "./drawing/marks.ts";
import type { Figure, FigureOptions } from "./figure.ts";

/** How often each class was taken for each other. */
export interface ConfusionCounts {
  /** The classes, in the order of the rows and columns. */
  labels: readonly (string | number)[];
  /** `counts[true][predicted]`. */
  counts: SeriesLike;
}

const RAMP = ["#f3f7fc", "#0b4f94"];

/**
 * A confusion matrix, with the true class down and the predicted one across. Colour is the share of
 * the true class, so that a rare class shows as clearly as a common one.
 */
export async function plotConfusion(
  matrix: ConfusionCounts,
  options: FigureOptions = {},
): Promise<Figure> {
  options = figureOptions("plotConfusion", options);
  if (!Array.isArray(matrix?.labels) || !matrix.counts) {
    throw new CisternError(`plotConfusion takes { labels, counts }, got ${show(matrix)}`);
  }
  const labels = matrix.labels.map(String);
  const size = labels.length;
  const counts = finiteSeries(matrix.counts, "counts");
  if (counts.steps !== size || counts.dims !== size) {
    throw new CisternError(
      `counts must be ${size} × ${size} for ${size} labels, got ${counts.steps} × ${counts.dims}`,
    );
  }
  if (new Set(labels).size < size) {
    throw new CisternError(`labels must differ, got ${show(labels)}`);
  }
  const negative = counts.data.find((count) => count < 0);
  if (negative) throw new CisternError(`counts must be at least 0, got ${negative}`);
  const cells = counts.toArray().flatMap((row, actual) => {
    const total = row.reduce((sum, count) => sum + count);
    return row.flatMap((count, k) =>
      count ? [{ x: labels[k], y: labels[actual], count, share: count / total }] : []
    );
  });
  const [right, all] = [cells.filter(({ x, y }) => x === y), cells]
    .map((some) => some.reduce((sum, { count }) => sum + count, 0));
  const width = options.width ?? clamp(260 + 44 * size, [480, 900]);
  const texts = cells.map(({ count }) => formatNumber(count, 7));
  const textWidth = 7 * texts.reduce((most, { length }) => Math.max(most, length), 2);
  return await drawFigure({ ...options, width }, (Plot) => ({
    title: "Confusion matrix",
    note: all ? `Accuracy ${formatNumber(100 * right / all, 3)}%: ${right} of ${all}` : undefined,
    rows: (room) => [[{
      x: { label: "Predicted", type: "band", domain: labels },
      y: { label: "True", type: "band", domain: labels },
      height: Math.round(
        clamp(room.compact ? 300 : room.width - 220, [160, Math.max(160, 70 * size)]),
      ),
      colors: { label: "Share of the true class", domain: [0, 1], ramp: RAMP },
      marks: (frame) => [
        Plot.cell(cells, { x: "x", y: "y", fill: "share", inset: 0.5 }),
        ["#000000", "#ffffff"].map((fill, dark) =>
          Plot.text(cells, {
            x: "x",
            y: "y",
            text: texts,
            fill,
            filter: ({ share }) =>
              Math.min(frame.width / textWidth, frame.height / 14) >= size &&
              Number(share > 0.6) === dark,
          })
        ),
      ],
    }]],
  }));
}
