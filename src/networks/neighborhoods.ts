import type { SeriesLike } from "../series/mod.ts";
import { checkChoice, checkCount, checkKeys, CisternError } from "../support/mod.ts";
import { columnSimilarity, type SimilarityOptions } from "./similarity.ts";

/** What `findNeighborhoods` takes. */
export interface NeighborhoodOptions extends SimilarityOptions {
  /** The columns that each reservoir predicts; with `average_linkage`, on average. Default 1. */
  cores?: number;
  /** The other columns that each reservoir reads. Default 2, or all if there are fewer. */
  neighbors?: number;
  /** How columns are grouped into cores. Default `consecutive`. */
  clustering?: "consecutive" | "average_linkage";
}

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
  checkKeys("findNeighborhoods", options, ["method", "bins", "cores", "neighbors", "clustering"]);
  const { cores = 1, neighbors, clustering = "consecutive", ...similarity } = options;
  checkChoice("clustering", clustering, ["consecutive", "average_linkage"]);
  const wanted = checkCount("cores", cores, 1) + checkCount("neighbors", neighbors ?? 0);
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
