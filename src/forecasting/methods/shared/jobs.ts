/** Runs the work on a panel's tracks, in batches that Workers share. */
import { WorkerPool } from "../../../threads/mod.ts";
import type { Running, Track } from "../../panel.ts";

/** One of the functions of members.ts, which a Worker finds by its name. */
type Job<Settings, Result> = (tracks: Track[], settings: Settings) => Result[];

/** A batch has about so many values, which take some tens of milliseconds. */
const BATCH_VALUES = 5_000;
/** Fewer batches are done before a Worker has loaded. */
const MIN_BATCHES_FOR_WORKERS = 6;

/** What is kept of each result, and what a time limit does to a job. */
interface JobOptions<Result, Kept> {
  keep?(result: Result): Kept;
  /** Whether every track needs its result, so that some are hurried rather than left out. */
  needsAll?: boolean;
}

/**
 * The result for every track, or for as many of the first as the deadline allows, and at least one.
 * Only the batches under way are copied.
 */
export async function runJob<Settings, Result, Kept = Result>(
  label: string,
  handler: Job<Settings, Result>,
  shared: Settings,
  tracks: Track[],
  { workers, pacer, deadline, signal, onProgress }: Running,
  { keep = (result) => result as never, needsAll }: JobOptions<Result, Kept> = {},
): Promise<Kept[]> {
  const [starts, results] = [[0], new Array<Kept>(tracks.length)];
  for (let at = 0, size = 0; at < tracks.length; at++) {
    size += tracks[at].values.length + 20;
    if (size < BATCH_VALUES && at + 1 < tracks.length) continue;
    starts.push(at + 1);
    size = 0;
  }
  const lanes = starts.length > MIN_BATCHES_FOR_WORKERS ? Math.min(workers, starts.length - 1) : 1;
  using pool = new WorkerPool({
    moduleUrl: new URL("./members.ts", import.meta.url).href,
    handler,
    shared,
    workers: lanes,
    signal,
  });
  let next = 0, done = 0;
  const usual = { seconds: 0, tracks: 0 };
  /** Whether the tracks from `first` on would not be done in time, at the pace of those in full. */
  const isBehind = (first: number): boolean =>
    deadline.secondsLeft < (usual.seconds / usual.tracks || 0) * (tracks.length - first) / lanes;
  await Promise.all(Array.from({ length: lanes }, async () => {
    while (next + 1 < starts.length) {
      if (!needsAll && next > 0 && deadline.skips(`${label} in full`)) return;
      const [first, end, began] = [starts[next], starts[++next], performance.now()];
      const isHurried = needsAll && isBehind(first);
      if (isHurried) deadline.skip("exponential smoothing");
      // A view would take its whole buffer along.
      const batch = tracks.slice(first, end).map((track) => ({
        ...track,
        values: track.values.slice(),
        isHurried,
      }));
      (await pool.run(batch)).forEach((result, at) => results[first + at] = keep(result));
      if (!isHurried) {
        usual.seconds += (performance.now() - began) / 1e3;
        usual.tracks += end - first;
      }
      onProgress({ label, done: done += end - first, total: tracks.length });
      await pacer.breathe();
    }
  }));
  return results.slice(0, starts[next]);
}
