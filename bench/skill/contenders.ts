import { ESN, type Model, presets, type Series, tune } from "../../mod.ts";
import { TRAINING } from "./protocol.ts";

/** The settings that stand side by side in each table. */
export const CONTENDERS: string[] = ["rescomp's preset", "ORC's preset", "defaults", "tune"];

/** A model for each of `CONTENDERS`, trained on the same rows. */
export async function trainContenders(
  x: Series,
  options: { nodes: number; seed: number },
  lesson: { targets?: Series; syncSteps?: number } = {},
): Promise<Model[]> {
  const training = { ...TRAINING, ...lesson };
  const models = [presets.rescomp, presets.orc, {}].map((own) => new ESN({ ...own, ...options }));
  for (const model of models) await model.train(x, training);
  return [...models, (await tune(x, { ...options, ...training })).model];
}
