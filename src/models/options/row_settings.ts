/** What the options around the reservoir come to. */
import { columnPosition } from "../../series/mod.ts";
import { type Bounds, settingsOfStep, type StepSettings } from "../../transforms/mod.ts";
import type { Feature } from "./features.ts";
import type { Delays, Range, ROW, Season } from "./row_options.ts";
import type { Given } from "./rules.ts";

type RowOptions = Given<typeof ROW>;

const USUAL_HARMONICS = 10;

const periodOf = (season: Season): number => typeof season === "number" ? season : season.period;

function lagsOf(delays: Delays): number[] {
  if (Array.isArray(delays)) return [...new Set(delays)].sort((a, b) => a - b);
  const { count, stride = 1 } = typeof delays === "number"
    ? { count: delays }
    : delays as { count: number; stride?: number };
  return Array.from({ length: count }, (_, at) => at * stride);
}

/** What the readout sees besides the reservoir. */
export function rowFeatures(
  { delays, polynomial, seasons = [], knowledge }: RowOptions,
): Feature[] {
  const lags = lagsOf(delays ?? (polynomial ? 1 : 0));
  const { degree = 1, delays: most = lags.length } = typeof polynomial === "object"
    ? polynomial
    : { degree: polynomial };
  const productLags = Math.min(most, lags.length);
  return [
    ...knowledge ? [{ kind: "knowledge" } as const] : [],
    ...lags.length ? [{ kind: "delays", lags, degree, productLags } as const] : [],
    ...seasons.map((season): Feature => {
      const period = periodOf(season);
      const asked = typeof season === "number" ? USUAL_HARMONICS : season.harmonics;
      return { kind: "season", period, harmonics: Math.min(asked, Math.floor(period / 2)) };
    }),
  ];
}

/** The longest of the model's seasons, if it has any. */
export function longestSeason({ seasons }: RowOptions): number | undefined {
  return seasons?.map(periodOf).reduce((a, b) => Math.max(a, b));
}

/** The steps of `transform`, with every setting spelt out. */
export function transformSteps(options: RowOptions): StepSettings[] {
  return options.transform?.map((step) => settingsOfStep(step, longestSeason(options))) ?? [];
}

/** The range of each of the output `columns`. */
export function boundsOf(bounds: NonNullable<RowOptions["bounds"]>, columns: string[]): Bounds {
  const ranges = columns.map((): Range => Array.isArray(bounds) ? bounds as never : [null, null]);
  for (const [name, range] of Array.isArray(bounds) ? [] : Object.entries(bounds)) {
    ranges[columnPosition(columns, name)] = range;
  }
  return {
    lower: Float64Array.from(ranges, ([least]) => least ?? -Infinity),
    upper: Float64Array.from(ranges, ([, greatest]) => greatest ?? Infinity),
  };
}
