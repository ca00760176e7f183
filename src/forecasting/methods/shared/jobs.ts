/** Runs the work on a panel's tracks, in batches that Workers share. */
import { WorkerPool } from "../../../threads/mod.ts";
import type { Running, Track } from "../../panel.ts";

/** One of the functions of members.ts, which a Worker finds by its name. */
type Job<Settings, Result> = (tracks: Track[], settings: Settings) => Result[];

/** A batch has about so many values, which take some tens of milliseconds. */
const BATCH_VALUES = 5_000;
/** Fewer batches are done before a Worker has loaded. */
const MIN_BATCHES_FOR_WORKERS = 6;

/** The result for every track, or what `keep` makes of it. Only the batches under way are copied. */
export async function runJob<Settings, Result, Kept = Result>(
  label: string,
  handler: Job<Settings, Result>,
  shared: Settings,
  tracks: Track[],
  { workers, pacer, signal, onProgress }: Running,
  keep: (result: Result) => Kept = (result) => result as never,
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
  await Promise.all(Array.from({ length: lanes }, async () => {
    while (next + 1 < starts.length) {
      const [first, end] = [starts[next], starts[++next]];
      // A view would take its whole buffer along.
      const batch = tracks.slice(first, end).map((track) => ({
        ...track,
        values: track.values.slice(),
      }));
      (await pool.run(batch)).forEach((result, at) => results[first + at] = keep(result));
      onProgress({ label, done: done += end - first, total: tracks.length });
      await pacer.breathe();
    }
  }));
  return results;
}
