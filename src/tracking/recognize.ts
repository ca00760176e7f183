/** Tells the files that a run folder is given from a user's of the same names, by their content. */
import { dirname, join } from "node:path";
import { isSnapshotFile, peek, type Recognizer } from "../support/mod.ts";
import { recordFiles } from "./store.ts";

/** The end of a Parquet file names its columns. */
async function isTable(path: string): Promise<boolean> {
  const footer = await peek(path, -(1 << 20));
  return footer.endsWith("PAR1") &&
    ["settingId", "problemId", "dataHash"].every((name) => footer.includes(name));
}

/** Cistern 0.1 named no generator, so its reports are known by their policy and first paragraph. */
async function isReport(path: string): Promise<boolean> {
  const page = await peek(path, 1 << 16);
  return page.includes('<meta name="generator" content="Cistern">') ||
    (page.includes(`"default-src 'none'; style-src 'unsafe-inline'; img-src data:">\n<title>`) &&
      page.includes('</h1>\n<p class="lead">'));
}

/** A user's own snapshot could have this name too, so a sweep must have been at work beside it. */
async function isBestModel(path: string): Promise<boolean> {
  const folder = dirname(path);
  const hasRecords = (await recordFiles(folder)).some((file) => /[0-9a-f-]{36}\.jsonl$/.test(file));
  return await isSnapshotFile(path) && (hasRecords || await isTable(join(folder, "runs.parquet")));
}

/** The files that are rebuilt from a folder's records. */
export const RUN_FOLDER_FILES: Record<string, Recognizer> = {
  "runs.parquet": isTable,
  "best.safetensors": isBestModel,
  "report.html": isReport,
};
