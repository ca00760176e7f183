import { finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { checkChoice, checkCount, checkKeys, CisternError } from "../support/mod.ts";

/** What `columnSimilarity` takes. */
export interface SimilarityOptions {
  /** Default `correlation`. */
  method?: "distance" | "correlation" | "mutual_information";
  /** For `mutual_information`, the bins per column. Default ⌊√(rows/4)⌋, and at least 2. */
  bins?: number;
}

type Score = (a: number, b: number) => number;

const MAX_BINS = 4096;

function ringScore(dims: number): Score {
  return (a, b) => 1 - Math.min(a - b, dims - (a - b)) / Math.floor(dims / 2);
}

/** Each column mapped onto 0…`top`, which keeps its squares in range. A constant one is all 0. */
function rescaledColumns(series: Series, top: number): Float64Array[] {
  return series.columns.map((_, column) => {
    const values = series.column(column);
    const least = values.reduce((a, b) => Math.min(a, b));
    const range = values.reduce((a, b) => Math.max(a, b)) - least;
    return values.map((value) => range > 0 ? (value - least) * top / range : 0);
  });
}

function correlationScore(series: Series): Score {
  const centred = rescaledColumns(series, 1).map((values) => {
    const mean = values.reduce((sum, value) => sum + value) / values.length;
    return values.map((value) => value - mean);
  });
  return normalized(series.dims, (a, b) => {
    const x = centred[a], y = centred[b];
    let sum = 0;
    for (let step = 0; step < x.length; step++) sum += x[step] * y[step];
    return Math.abs(sum);
  });
}

function informationScore(series: Series, bins: number): Score {
  if (checkCount("bins", bins, 2) > MAX_BINS) {
    throw new CisternError(`bins must be at most ${MAX_BINS}, got ${bins}`);
  }
  const binned = rescaledColumns(series, bins)
    .map((values) => new Uint16Array(values.map((value) => Math.min(bins - 1, value))));
  const counts = new Uint32Array(bins * bins);
  const jointEntropy = (x: Uint16Array, y: Uint16Array) => {
    counts.fill(0);
    for (let step = 0; step < x.length; step++) counts[x[step] * bins + y[step]]++;
    let entropy = 0;
    for (const count of counts) {
      if (count > 0) entropy -= count / x.length * Math.log(count / x.length);
    }
    return entropy;
  };
  const entropies = binned.map((x) => jointEntropy(x, x));
  return normalized(
    series.dims,
    (a, b) => entropies[a] + entropies[b] - jointEntropy(binned[a], binned[b]),
  );
}

/** shared(a, b) / √(shared(a, a)·shared(b, b)), or 0 where a column has nothing to share. */
function normalized(dims: number, shared: Score): Score {
  const own = Array.from({ length: dims }, (_, column) => Math.sqrt(shared(column, column)));
  return (a, b) =>
    own[a] > 0 && own[b] > 0 ? Math.max(0, Math.min(1, shared(a, b) / (own[a] * own[b]))) : 0;
}

function chooseScore(series: Series, { method = "correlation", bins }: SimilarityOptions): Score {
  checkChoice("method", method, ["distance", "correlation", "mutual_information"]);
  if (bins !== undefined && method !== "mutual_information") {
    throw new CisternError(`bins applies only to method mutual_information, not to ${method}`);
  }
  if (method === "distance") return ringScore(series.dims);
  if (series.steps < 2) {
    throw new CisternError(`Method ${method} needs at least 2 rows, got ${series.steps}`);
  }
  if (method === "correlation") return correlationScore(series);
  return informationScore(series, bins ?? Math.max(2, Math.floor(Math.sqrt(series.steps / 4))));
}

/**
 * Scores each pair of columns from 0 to 1, as a symmetric matrix with 1 on the diagonal.
 *
 * - `distance`: 1 − d/⌊D/2⌋, for columns d places apart on a ring of D.
 * - `correlation`: the magnitude of Pearson's correlation.
 * - `mutual_information`: I(x; y)/√(H(x)·H(y)), over equal-width bins of each column's range.
 *
 * By the last two, a constant column scores 0 with every other. They cost O(rows·D²).
 */
export function columnSimilarity(data: SeriesLike, options: SimilarityOptions = {}): number[][] {
  checkKeys("columnSimilarity", options, ["method", "bins"]);
  const series = finiteSeries(data);
  const score = chooseScore(series, options);
  const scores = series.columns.map(() => new Array<number>(series.dims).fill(1));
  for (let a = 1; a < series.dims; a++) {
    for (let b = 0; b < a; b++) scores[a][b] = scores[b][a] = score(a, b);
  }
  return scores;
}
