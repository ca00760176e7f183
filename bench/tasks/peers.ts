/** The deciles of the seasonal naive forecast, and of statsforecast. Neither reads any inputs. */
import { fileURLToPath } from "node:url";
import { rms } from "../../src/numerics/mod.ts";
import { runProgram } from "../../tools/external.ts";
import { statsforecastPython } from "../statsforecast.ts";
import { seasonalChanges } from "./scores.ts";
import { type Deciles, GROWTH_BEFORE_REFIT, rowsBefore, type Task } from "./tasks.ts";

/** The deciles of the standard normal law. */
const UPPER = [0.253347, 0.524401, 0.841621, 1.281552];
const NORMAL = [...UPPER.map((decile) => -decile).reverse(), 0, ...UPPER];

/** Each gap takes the value before it, or at the start the first that there is. */
function carriedForward(values: Float64Array): Float64Array {
  let last = values.find(Number.isFinite) ?? 0;
  return values.map((value) => last = Number.isNaN(value) ? last : value);
}

/** The published scores have no spread in Chronos's set, and that of 1,000 rows in fev-bench. */
function naiveSpread(history: Float64Array, { benchmark, season }: Task): number {
  if (benchmark === "Chronos zero-shot") return 0;
  return rms(
    seasonalChanges(benchmark === "fev-bench" ? history.subarray(-1000) : history, season),
  );
}

/** The last season, with normal errors whose variance grows by that of one season in each. */
export function seasonalNaiveDeciles(task: Task): Deciles {
  const { season, horizon, windows } = task;
  return Array.from({ length: windows }, (_, window) =>
    task.series.map((values, series) => {
      const history = carriedForward(values.subarray(0, rowsBefore(task, series, window)));
      const [last, spread] = [history.subarray(-season), naiveSpread(history, task)];
      return NORMAL.map((decile) =>
        new Float64Array(horizon).map((_, step) =>
          last[step % season] + decile * spread * Math.sqrt(1 + Math.floor(step / season))
        )
      );
    }));
}

/** AutoETS or MSTL for each series by itself, with the CPU time of its fits and forecasts. */
export async function statsforecastDeciles(
  task: Task,
  model: string,
): Promise<{ deciles: Deciles; seconds: number }> {
  const { season, horizon, windows } = task;
  const series = task.series.map((values) => [...carriedForward(values)]);
  const script = fileURLToPath(new URL("with_statsforecast.py", import.meta.url));
  const file = Deno.makeTempFileSync({ suffix: ".json" });
  try {
    const job = { model, series, season, horizon, windows, growth: GROWTH_BEFORE_REFIT };
    Deno.writeTextFileSync(file, JSON.stringify(job));
    return JSON.parse(await runProgram(await statsforecastPython(), [script, file]));
  } finally {
    Deno.removeSync(file);
  }
}
