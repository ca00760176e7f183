/**
 * Tells the forecast command's files from a user's of the same names. A CSV file has no room for a
 * mark, and a user's script writes real snapshots too, so the files vouch for each other: the
 * figures carry the mark, and the model must give the forecast that lies beside it.
 */
import { dirname, join } from "node:path";
import { type AutoForecast, SharedModel } from "../../forecasting/mod.ts";
import { csvLine } from "../../io/mod.ts";
import type { Series } from "../../series/mod.ts";
import { load } from "../../snapshot/mod.ts";
import { isSnapshotFile, type OutputFolder, peek, type Recognizer } from "../../support/mod.ts";

const [FORECAST, INTERVALS, MODEL] = ["forecast.csv", "intervals.csv", "model.safetensors"];
const FIGURES = ["forecast.svg", "held_out.svg"];
const SAMPLE_BYTES = 1 << 20;
/** Another back end or processor rounds otherwise, by far less than this share of a row's size. */
const TOLERANCE = 1e-6;

const beside = (path: string, name: string): string => join(dirname(path), name);

async function isFigure(path: string): Promise<boolean> {
  return /^<svg [^>]*class="cistern-[^>]*><title>Forecasts? of /.test(await peek(path));
}

async function hasFigure(path: string): Promise<boolean> {
  return (await Promise.all(FIGURES.map((name) => isFigure(beside(path, name))))).includes(true);
}

/** The first rows of a CSV file, if each ends in a number as JavaScript spells it. */
async function firstRows(path: string): Promise<string[][]> {
  const body = (await peek(path, SAMPLE_BYTES)).replace(/"[^"]*"/g, "");
  const rows = body.split("\n").slice(1, -1).map((line) => line.split(","));
  const isOwn = (row: string[]): boolean => row.length > 1 && String(+row.at(-1)!) === row.at(-1);
  return rows.every(isOwn) ? rows : [];
}

/** A shared model holds no series, so for a panel the intervals vouch: same id, same time, around it. */
function liesInInterval([id, time, value]: string[], ends: string[]): boolean {
  return ends[0] === id && ends[1] === time && +ends[2] <= +value && +value <= +ends[3];
}

/** The latest verdict of `agree`. A run asks four times, and loading a model is slow. */
let verdict: { about: string; agrees: boolean } | undefined;

/** Whether the forecast starts as the model's does, as far as both are there to be asked. */
async function agree(path: string): Promise<boolean> {
  const [[row], snapshot] = [await firstRows(beside(path, FORECAST)), beside(path, MODEL)];
  if (!row || !await isSnapshotFile(snapshot)) return true;
  const [ends] = await firstRows(beside(path, INTERVALS));
  // A snapshot's opening holds the checksum of all of it.
  const about = JSON.stringify([row, ends, await peek(snapshot)]);
  if (verdict?.about !== about) verdict = { about, agrees: await startsWith(snapshot, row, ends) };
  return verdict.agrees;
}

async function startsWith(snapshot: string, row: string[], ends?: string[]): Promise<boolean> {
  const model = await load(snapshot).catch(() => null);
  if (model instanceof SharedModel) return !ends || liesInInterval(row, ends);
  const own = await Promise.try(() => model?.forecast(1).row(0)).catch(() => null);
  if (!own) return true;
  const size = own.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const written = row.slice(-own.length);
  return own.every((value, at) => Math.abs(value - Number(written[at])) <= TOLERANCE * size);
}

/** A table with a header of this kind, among the command's other files. */
const companion = (header: RegExp): Recognizer => async (path) =>
  header.test((await peek(path, SAMPLE_BYTES)).split("\n")[0]) && await hasFigure(path);

/** What `OutputFolder.open` needs to know of the forecast command. */
export const FORECAST_FILES: Record<string, Recognizer> = {
  ...Object.fromEntries(FIGURES.map((name) => [name, isFigure])),
  [FORECAST]: async (path) =>
    await hasFigure(path) && (await firstRows(path)).length > 0 && await agree(path),
  [MODEL]: async (path) => await hasFigure(path) && await isSnapshotFile(path) && await agree(path),
  [INTERVALS]: companion(/lower.*upper[^\r]*$/),
  "skill.csv": companion(/(mae|mase|rmse)[^\r]*$/i),
  "series.csv": companion(/,naive_mase,reason$/),
};

/** What a forecast has to write, and how many rows of how many series it covers, in words. */
export interface Outcome {
  files: Parameters<OutputFolder["write"]>[0];
  extent: string;
}

/** The two ends of each interval, in the order of `intervalNames`. */
export function intervalEnds(intervals: AutoForecast["intervals"]): Series[] {
  return Object.values(intervals).flatMap(({ lower, upper }) => [lower, upper]);
}

/** A line for each step: its `labels`, then for each of `columns` its value in each of `parts`. */
export function* stepLines(
  labels: (step: number) => (string | number)[],
  parts: Series[],
  columns: number[] = [...parts[0].columns.keys()],
): Generator<string> {
  const [{ steps, dims }] = parts;
  for (let step = 0; step < steps; step++) {
    const values = columns.flatMap((at) =>
      parts.map(({ data }) => at < 0 ? "" : data[step * dims + at])
    );
    yield csvLine([...labels(step), ...values]);
  }
}
