/** The CSV files of the forecast command. */
import type { Skill } from "../../evaluation/mod.ts";
import { type AutoForecast, intervalNames } from "../../forecasting/mod.ts";
import { csvChunks, csvField } from "../../io/mod.ts";
import { Series, type TableReading } from "../../series/mod.ts";
import { joinColumns } from "../../support/mod.ts";

/** Rows that follow the file's, each after its time, or after its step counted from 0. */
export function followingCsv({ series, time }: TableReading, rows: Series): Iterable<string> {
  const cells = time?.next(rows.steps).labels ??
    Array.from({ length: rows.steps }, (_, at) => String(series.steps + at));
  let name = time?.name ?? "step";
  while (rows.columns.includes(name)) name += "_";
  return csvChunks(rows, { name, cells });
}

/** For each column and level, the two ends of the interval. */
export function intervalColumns({ prediction, intervals }: AutoForecast): Series {
  const parts = prediction.columns.flatMap((_, column) =>
    Object.values(intervals).flatMap((
      { lower, upper },
    ) => [lower.column(column), upper.column(column)])
  );
  const names = intervalNames([...prediction.columns], Object.keys(intervals).map(Number));
  return new Series(joinColumns(parts, prediction.steps), names);
}

export function skillCsv({ rows, horizons }: Skill): string {
  const lines = rows.map((
    { name, nrmse, validSteps, mae },
  ) => [csvField(name), ...nrmse, validSteps, mae]);
  const header = ["model", ...horizons.map((steps) => `nrmse_${steps}`), "valid_steps", "mae"];
  return [header, ...lines].map((cells) => `${cells.join(",")}\n`).join("");
}
