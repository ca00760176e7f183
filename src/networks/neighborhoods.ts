/** Scores how alike the columns are, and finds neighbourhoods from that. */
import { dot } from "../linalg/mod.ts";
import { finiteRange, mean } from "../numerics/mod.ts";
import { finiteSeries, type Series, type SeriesLike } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { givenOptions, oneOf, type Rules, whole } from "../support/options.ts";

/** What `findNeighborhoods` takes. */
export interface NeighborhoodOptions extends SimilarityOptions {
  /** The columns that each reservoir predicts; with `average_linkage`, on average. Default 1. */
  cores?: number;
  /** The other columns that each reservoir reads. Default 2, or all if there are fewer. */
  neighbors?: number;
  /** How columns are grouped into cores. Default `consecutive`. */
  clustering?: "consecutive" | "average_linkage";
}

const MAX_BINS = 4096;

const SIMILARITY_RULES: Rules<SimilarityOptions> = {
  method: oneOf(["distance", "correlation", "mutual_information"]),
  bins: whole(2, MAX_BINS),
};

const NEIGHBORHOOD_RULES: Rules<NeighborhoodOptions> = {
  ...SIMILARITY_RULES,
  cores: whole(1),
  neighbors: whole(0),
  clustering: oneOf(["consecutive", "average_linkage"]),
};

/** Scores that differ only by rounding are a tie, which the lower column wins. */
const TIE = 1e-12;

function consecutiveGroups(dims: number, size: number): number[][] {
  const columns = [...Array(dims).keys()];
  return columns.filter((first) => first % size === 0)
    .map((first) => columns.slice(first, first + size));
}

/** Merges the two groups with the highest mean score between them, until `count` are left. */
function linkedGroups(scores: number[][], count: number): number[][] {
  const groups = scores.map((_, column) => [column]);
  const between = scores.map((row) => [...row]);
  while (groups.length > count) {
    let [kept, merged] = [0, 1];
    for (let a = 0; a < groups.length; a++) {
      for (let b = a + 1; b < groups.length; b++) {
        if (between[a][b] > between[kept][merged] + TIE) [kept, merged] = [a, b];
      }
    }
    const share = groups[merged].length / (groups[kept].length + groups[merged].length);
    between.forEach((row, other) => {
      row[kept] = between[kept][other] = (1 - share) * row[kept] + share * row[merged];
    });
    groups[kept].push(...groups[merged]);
    for (const list of [...between, between, groups]) list.splice(merged, 1);
  }
  return groups;
}

function neighborhood(scores: number[][], core: number[], neighbors: number): number[] {
  const row = scores.map(() => 0);
  for (const column of core) row[column] = 2;
  const ranks = scores.map((own) => Math.round(core.reduce((sum, at) => sum + own[at], 0) / TIE));
  const others = [...row.keys()].filter((column) => row[column] === 0);
  for (const column of others.sort((a, b) => ranks[b] - ranks[a]).slice(0, neighbors)) {
    row[column] = 1;
  }
  return row;
}

/**
 * Finds the `neighborhoods` matrix of a `LocalESN`: a row for each reservoir, with 2 for a column
 * that it reads and predicts, 1 for one that it only reads, and 0 otherwise.
 *
 * The D columns are split into ⌈D/`cores`⌉ cores, either in order or by average-linkage clustering
 * of `columnSimilarity`. Each core's neighbours are the columns whose scores with it sum highest.
 *
 * ```ts
 * import { findNeighborhoods } from "../mod.ts";
 *
 * findNeighborhoods([[0, 0, 0, 0, 0, 0]], { method: "distance", cores: 2, neighbors: 2 });
 * // [[2, 2, 1, 0, 0, 1], [0, 1, 2, 2, 1, 0], [1, 0, 0, 1, 2, 2]]
 * ```
 */
export function findNeighborhoods(data: SeriesLike, options: NeighborhoodOptions = {}): number[][] {
  options = givenOptions("findNeighborhoods", options, NEIGHBORHOOD_RULES);
  const { cores = 1, neighbors, clustering = "consecutive", ...similarity } = options;
  const wanted = cores + (neighbors ?? 0);
  const scores = columnSimilarity(data, similarity);
  if (wanted > scores.length) {
    throw new CisternError(
      `${cores} cores and ${neighbors ?? 0} neighbors need ${wanted} columns, ` +
        `but the data has ${scores.length}`,
    );
  }
  const groups = clustering === "consecutive"
    ? consecutiveGroups(scores.length, cores)
    : linkedGroups(scores, Math.ceil(scores.length / cores));
  return groups.map((core) => neighborhood(scores, core, neighbors ?? 2));
}

/** What `columnSimilarity` takes. */
export interface SimilarityOptions {
  /** Default `correlation`. */
  method?: "distance" | "correlation" | "mutual_information";
  /** For `mutual_information`, the bins per column. Default ⌊√(rows/4)⌋, and at least 2. */
  bins?: number;
}

type Score = (a: number, b: number) => number;

function ringScore(dims: number): Score {
  return (a, b) => 1 - Math.min(a - b, dims - (a - b)) / Math.floor(dims / 2);
}

/** Each column mapped onto 0…`top`, which keeps its squares in range. A constant one is all 0. */
function rescaledColumns(series: Series, top: number): Float64Array[] {
  return series.columns.map((_, column) => {
    const values = series.column(column);
    const [least, most] = finiteRange(values);
    return values.map((value) => most > least ? (value - least) * top / (most - least) : 0);
  });
}

function correlationScore(series: Series): Score {
  const centred = rescaledColumns(series, 1).map((values) => {
    const level = mean(values);
    return values.map((value) => value - level);
  });
  return normalized(series.dims, (a, b) => Math.abs(dot(centred[a], centred[b])));
}

function informationScore(series: Series, bins: number): Score {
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
  if (bins !== undefined && method !== "mutual_information") {
    throw new CisternError(`bins applies only to method mutual_information, not to ${method}`);
  }
  if (method === "distance") return ringScore(series.dims);
  if (series.steps < 2) {
    throw new CisternError(`Method ${method} needs at least 2 rows, got ${series.steps}`);
  }
  if (method === "correlation") return correlationScore(series);
  return informationScore(
    series,
    bins ?? Math.min(MAX_BINS, Math.max(2, Math.floor(Math.sqrt(series.steps / 4)))),
  );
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
  options = givenOptions("columnSimilarity", options, SIMILARITY_RULES);
  const series = finiteSeries(data);
  const score = chooseScore(series, options);
  const scores = series.columns.map(() => new Array<number>(series.dims).fill(1));
  for (let a = 1; a < series.dims; a++) {
    for (let b = 0; b < a; b++) scores[a][b] = scores[b][a] = score(a, b);
  }
  return scores;
}
