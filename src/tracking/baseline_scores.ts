/** The baselines' figures on a problem: their file, and how the best setting compares. */
import { join } from "node:path";
import { z } from "../deps/zod.ts";
import { formatNumber, writeAtomically } from "../support/mod.ts";
import { testName } from "./columns.ts";
import { lossOf, type RankedSetting } from "./ranking.ts";

/** How a baseline did on the rows of a sweep. */
export interface BaselineScore {
  /** Such as "persistence". */
  name: string;
  /** The same figures as the sweep's runs have. */
  figures: Record<string, number | null>;
}

/** The content of `baselines/PROBLEM.json`. */
export interface StoredBaselines {
  /** The hash of what they were scored with, beside the problem. */
  basis: string;
  scores: BaselineScore[];
}

const schema = z.object({
  basis: z.string(),
  scores: z.array(
    z.object({ name: z.string(), figures: z.record(z.string(), z.number().nullable()) }),
  ),
});

const pathOf = (folder: string, problemId: string): string =>
  join(folder, "baselines", `${problemId}.json`);

/** The baselines of a problem from the first folder that has them. The next sweep mends damage. */
export async function findBaselines(
  folders: readonly string[],
  problemId: string,
): Promise<StoredBaselines | undefined> {
  for (const folder of folders) {
    const value = await Deno.readTextFile(pathOf(folder, problemId)).then(JSON.parse).catch(() =>
      null
    );
    const { data } = schema.safeParse(value);
    if (data) return data;
  }
}

export function keepBaselines(
  folder: string,
  problemId: string,
  stored: StoredBaselines,
): Promise<void> {
  return writeAtomically(pathOf(folder, problemId), `${JSON.stringify(stored)}\n`);
}

/** Those that have the metric of `best`, in its order and between equals by NRMSE. */
export function rankBaselines(scores: BaselineScore[], best: RankedSetting): BaselineScore[] {
  const { metric, higherIsBetter } = best;
  const loss = ({ figures }: BaselineScore): number => lossOf(figures[metric!], higherIsBetter);
  const error = ({ figures }: BaselineScore): number => lossOf(figures.nrmse, false);
  return scores.filter(({ figures }) => metric! in figures)
    .sort((a, b) => loss(a) - loss(b) || error(a) - error(b) || 0);
}

/** In a sentence, how the best setting does against the baselines; empty without any. */
export function againstBaselines(best: RankedSetting, scores: BaselineScore[]): string {
  if (!best.ok || !best.metric) return "";
  const blocks = [["validation", best.metric], ["test", testName(best.metric)]].flatMap(
    ([block, name]) => {
      const [rival] = rankBaselines(scores, { ...best, metric: name });
      if (!rival) return [];
      const figures = [best.figures[name]?.median, rival.figures[name]];
      const [own, other] = figures.map((figure) => lossOf(figure, best.higherIsBetter));
      const verb = own < other ? "beats" : own > other ? "loses to" : "only ties with";
      const [mine, theirs] = figures.map((figure) => formatNumber(figure ?? NaN, 3));
      return `${verb} ${own < other ? "every baseline" : rival.name} on the ${block} rows ` +
        `(${best.metric} ${mine} against ${theirs}${own < other ? ` for ${rival.name}` : ""})`;
    },
  );
  return blocks.length > 0 ? `The best setting ${blocks.join(", and ")}.` : "";
}
