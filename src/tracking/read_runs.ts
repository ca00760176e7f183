import { warn } from "../support/mod.ts";
import { type BaselineScore, findBaselines } from "./baseline_scores.ts";
import { type DataFrame, displayAs, frameColumns, runsFrame } from "./frame.ts";
import { byProblem } from "./record.ts";
import { readFolders } from "./store.ts";
import { overview } from "./tables.ts";

/** Has `runs` show as their ranking. `baselines` is called only then. */
export function withOverview(
  runs: DataFrame,
  baselines: () => Promise<BaselineScore[] | undefined>,
): DataFrame {
  return displayAs(
    runs,
    async () => overview(frameColumns(runs), { baselines: await baselines() }),
  );
}

/**
 * The runs in one or more run folders, swept or logged, even while they are being written. There is
 * a row for each run, and a column for each metric and each option that varies.
 */
export async function readRuns(...folders: string[]): Promise<DataFrame> {
  const records = [...(await readFolders(folders, warn)).values()];
  const [{ problemId }] = records;
  const isOne = records.every((record) => record.problemId === problemId);
  const baselines = isOne ? await findBaselines(folders, problemId) : undefined;
  return withOverview(await runsFrame(records), () => Promise.resolve(baselines?.scores));
}

/** How the baselines did on each problem of some run folders, with the figures that its runs have. */
export async function readBaselines(
  ...folders: string[]
): Promise<({ baseline: string; problemId: string } & Record<string, unknown>)[]> {
  const rows = [];
  for (const [{ problemId }] of byProblem((await readFolders(folders, warn)).values())) {
    const { scores = [] } = await findBaselines(folders, problemId) ?? {};
    rows.push(...scores.map(({ name, figures }) => ({ baseline: name, ...figures, problemId })));
  }
  return rows;
}
