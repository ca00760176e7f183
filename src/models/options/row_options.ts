/** The options that shape what happens to a row around the reservoir, and what they come to. */
import { z } from "../../deps/zod.ts";
import { columnPosition } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { flag, rule, userFunction } from "../../support/options.ts";
import {
  type Bounds,
  settingsOfStep,
  type StepSettings,
  type TransformStep,
  transformStepSchema,
} from "../../transforms/mod.ts";
import type { Knowledge } from "./extensions.ts";
import type { Feature } from "./features.ts";
import type { Given, IdleRule, Option } from "./rules.ts";

/**
 * A period in rows, which may be a fraction, or one with its number of harmonics. With `delays`,
 * the readout's weights for so many of the model's first delays also vary over the season.
 */
export type Season = number | { period: number; harmonics: number; delays?: number };

/** A count of rows, the present one included; a count with a stride; or a list of lags. */
export type Delays = number | { count: number; stride?: number } | readonly number[];

/** The least and the greatest value. Null leaves an end open. */
export type Range = readonly [number | null, number | null];

/** The furthest that a model looks back or ahead. */
const MAX_LAG = 1_000_000;

const seasonRule = rule("a period of at least 2 rows, or { period, harmonics }");
const period = z.number(seasonRule).min(2);
const harmonics = z.int(seasonRule).min(1).max(MAX_LAG);
const season = z.union(
  [period, z.strictObject({ period, harmonics, delays: harmonics.optional() }, seasonRule)],
  seasonRule,
);

const delayRule = rule(`a count, { count, stride } or a list of lags, up to ${MAX_LAG} rows back`);
const lag = z.int(delayRule).min(0).max(MAX_LAG);
const strided = z.strictObject({ count: lag, stride: lag.min(1).optional() }, delayRule)
  .refine(({ count, stride = 1 }) => count * stride <= MAX_LAG, delayRule);

const degreeRule = rule("a degree from 1 to 20, or { degree, delays }");
const degree = z.int(degreeRule).min(1).max(20);

const rangeRule = rule("[least, greatest] with null for an open end, or such ranges by column");
// JSON has no infinities, so in code they are taken for null.
const end = z.union([
  z.number(),
  z.null(),
  z.custom((value) => Math.abs(value as number) === Infinity),
]);
const range = z.tuple([end, end], rangeRule)
  .refine(([least, greatest]) => (least ?? -Infinity) <= (greatest ?? Infinity), rangeRule);
const opened = (ends: Range): Range =>
  [0, 1].map((at) => Number.isFinite(ends[at]) ? ends[at] : null) as unknown as Range;

const unlessEmpty = <Item>(list: readonly Item[]): Item[] | undefined =>
  list.length ? [...list] : undefined;
const withoutDelays: IdleRule = (own) => own.delays === 0 && "delays is 0";

/** Each is absent from `model.options` while it is off. */
export const ROW = {
  /** Reversible steps, such as `["log", "difference"]`. Results are in the data's units. */
  transform: {
    schema: z.array(transformStepSchema, rule('a list of steps, such as ["log", "difference"]')),
    canonical: unlessEmpty,
    shown: "rows",
  } as Option<readonly TransformStep[]>,
  /**
   * The lengths of the seasons, in rows. The readout sees the phase of each, in up to ten
   * harmonics.
   */
  seasons: {
    schema: z.array(season, rule("a list of periods, such as [24, 168]")),
    canonical: unlessEmpty,
    peers: ["season_length"],
    shown: "rows",
  } as Option<readonly Season[]>,
  /**
   * The past rows that the readout sees: a count with the present row, a count with a stride, or a
   * list of lags. An `NVAR` has 2 by default.
   */
  delays: {
    schema: z.union([lag, strided, z.array(lag, delayRule).min(1)], delayRule),
    peers: ["delay", "strides", "lags"],
    shown: "rows",
  } as Option<Delays>,
  /**
   * The readout also sees the products of the rows in `delays`, up to this degree.
   * `{ degree, delays }` multiplies only that many of the latest rows.
   */
  polynomial: {
    schema: z.union(
      [degree, z.strictObject({ degree, delays: lag.min(1) }, degreeRule)],
      degreeRule,
    ),
    idle: [withoutDelays],
    peers: ["order"],
    shown: "rows",
  } as Option<number | { degree: number; delays: number }>,
  /** Fits the readout to the change from the last row. */
  increments: { schema: flag, canonical: (on) => on || undefined, shown: "rows" } as Option<
    boolean
  >,
  /** A direct readout for each of this many steps. Longer forecasts feed the block back. */
  horizon: {
    schema: z.int(rule("a whole number from 1 to 10000")).min(1).max(10_000),
    canonical: (steps) => steps > 1 ? steps : undefined,
    shown: "rows",
  } as Option<number>,
  /** Favours recent rows in the fit: a row's weight halves with every so many rows after it. */
  halfLife: {
    schema: z.number(rule("a number of rows, at least 1")).min(1),
    shown: "rows",
  } as Option<number>,
  /** The range that outputs are held to, fed-back ones too: one for all columns, or by name. */
  bounds: {
    schema: z.union([range, z.record(z.string(), range)], rangeRule),
    canonical: (given) =>
      Array.isArray(given) ? opened(given as unknown as Range) : Object.fromEntries(
        Object.entries(given).map(([name, ends]) => [name, opened(ends)]),
      ),
    shown: "rows",
  } as Option<Range | Readonly<Record<string, Range>>>,
  /** Your imperfect one-step model. The reservoir reads its forecast, and the readout sees it. */
  knowledge: { schema: userFunction, rivals: ["transform"] } as Option<Knowledge>,
};

type RowOptions = Given<typeof ROW>;

/** The harmonics of a season that is given by its period alone. */
export const USUAL_HARMONICS = 10;

const seasonPeriod = (season: Season): number =>
  typeof season === "number" ? season : season.period;

function delayLags(delays: Delays): number[] {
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
  const lags = delayLags(delays ?? (polynomial ? 1 : 0));
  const { degree = 1, delays: most = lags.length } = typeof polynomial === "object"
    ? polynomial
    : { degree: polynomial };
  const productLags = Math.min(most, lags.length);
  return [
    ...knowledge ? [{ kind: "knowledge" } as const] : [],
    ...lags.length ? [{ kind: "delays", lags, degree, productLags } as const] : [],
    ...seasons.map((season): Feature => {
      const { period, harmonics, delays: varying = 0 } = typeof season === "number"
        ? { period: season, harmonics: USUAL_HARMONICS }
        : season;
      if (varying > lags.length) {
        throw new CisternError(
          `The season of ${period} rows varies the weights of ${varying} delays, but the model ` +
            `has ${lags.length}`,
        );
      }
      return {
        kind: "season",
        period,
        harmonics: Math.min(harmonics, Math.floor(period / 2)),
        ...varying > 0 && { productLags: varying },
      };
    }),
  ];
}

/** The longest of the model's seasons, if it has any. */
export function longestSeason({ seasons }: RowOptions): number | undefined {
  return seasons?.map(seasonPeriod).reduce((a, b) => Math.max(a, b));
}

/** The periods of the model's seasons, and of those that its transform names. */
export function seasonPeriods(options: RowOptions): number[] {
  const named = transformSteps(options)
    .map((step) => "season" in step ? step.season ?? 1 : "lag" in step ? step.lag : 1);
  return [...new Set([...options.seasons?.map(seasonPeriod) ?? [], ...named])]
    .filter((period) => period >= 2);
}

/** The steps of `transform`, with every setting spelt out. */
export function transformSteps(options: RowOptions & { seed?: number }): StepSettings[] {
  const model = { ...options, seasons: options.seasons?.map(seasonPeriod) };
  return options.transform?.map((step) => settingsOfStep(step, model)) ?? [];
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
