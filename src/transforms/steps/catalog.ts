/** The reversible steps: how users spell each, and what carries it out. */
import { z } from "../../deps/zod.ts";
import { CisternError } from "../../support/mod.ts";
import { rule } from "../../support/options.ts";
import { type DateEffect, type GivenEffects, SHIFTS } from "../calendar/dates.ts";
import { asinh } from "./asinh.ts";
import { calendar } from "./calendar.ts";
import { difference } from "./difference.ts";
import { inputEffects } from "./input_effects.ts";
import { power } from "./power.ts";
import { regression } from "./regression.ts";
import { seasonal } from "./seasonal.ts";
import { smoothing } from "./smoothing.ts";
import type { StepKind, StepSettings } from "./step.ts";

/** One step of the `transform` option. A season that is left out is the model's longest. */
export type TransformStep =
  | "log"
  | "boxCox"
  | "asinh"
  | "calendar"
  | "difference"
  | "seasonal"
  | "level"
  | "smoothing"
  | "theta"
  | "regression"
  | "inputEffects"
  /** Box–Cox with this λ, which is the logarithm at 0. Values below `floor` are raised to it. */
  | { boxCox: number | "auto"; floor?: number }
  /** Linear within this many mean distances of the median, and logarithmic beyond. Default 1. */
  | { asinh: number }
  /** Less these effects of dates, where `"calendar"` learns them. The rows need dates. */
  | { calendar: GivenEffects | "auto" }
  /** The change over this many rows. */
  | { difference: number }
  /** Less the pattern of a season of this many rows, fitted to the latest `cycles` or to all. */
  | { seasonal: number; cycles?: number }
  /** Less a moving level, with the memory of a mean over this many rows. */
  | { level: number }
  /** Less the forecast of exponential smoothing with this season, which is 1 for none. */
  | { smoothing: number; damped?: boolean }
  /** Less the forecast of the Theta method with this season. */
  | { theta: number }
  /** Less the effect of the exogenous columns, in this row and this many before it. */
  | { regression: number; season?: number }
  /** Less their effects of any shape: delayed, nonlinear, or varying with the season. */
  | {
    inputEffects: {
      /** The rows back at which they act: a list, or all from 0 to this. Default 3. */
      lags?: number | readonly number[];
      /** The size of the reservoir that they drive. With 0 the effects are linear. Default 60. */
      nodes?: number;
      /** The periods that the series repeats with. Default: those of the model. */
      seasons?: readonly number[];
    };
  };

/** The options of a model that its steps follow. */
export interface StepContext {
  seasons?: readonly number[];
  horizon?: number;
  halfLife?: number;
  seed?: number;
}

const LONGEST = 1_000_000;
const USUAL_LEVEL_ROWS = 10;
const USUAL_EFFECTS = { lags: 3, nodes: 60 };
/** The most lags or nodes of a step. */
const MAX_TERMS = 1000;
const rows = (least: number): z.ZodNumber => z.number().min(least).max(LONGEST);

const terms = z.int().min(0).max(MAX_TERMS);
/** Validates a list of `DateEffect`. */
export const dateEffectsSchema: z.ZodType<DateEffect[]> = z.array(z.strictObject({
  month: z.int().min(1).max(12).optional(),
  day: z.union([z.int().min(1).max(31), z.int().min(-31).max(-1)]),
  on: z.enum([...SHIFTS.keys()].filter((on) => on !== undefined)).optional(),
  add: z.number().optional(),
  factor: z.number().min(0).optional(),
}));

/** Built on first use, because most programs have no transform. */
const SHAPES = {
  boxCox: () => ({
    boxCox: z.union([z.number().min(-2).max(2), z.literal("auto")]),
    floor: z.number().positive().optional(),
  }),
  asinh: () => ({ asinh: z.number().positive() }),
  calendar: () => ({
    calendar: z.union([
      z.literal("auto"),
      dateEffectsSchema,
      z.record(z.string(), dateEffectsSchema),
    ]),
  }),
  difference: () => ({ difference: rows(1).int() }),
  seasonal: () => ({ seasonal: rows(2), cycles: rows(2).optional() }),
  level: () => ({ level: rows(1) }),
  smoothing: () => ({ smoothing: rows(1), damped: z.boolean().optional() }),
  theta: () => ({ theta: rows(1) }),
  regression: () => ({ regression: terms, season: rows(2).optional() }),
  inputEffects: () => ({
    inputEffects: z.strictObject({
      lags: z.union([terms, z.array(rows(0).int()).min(1).max(MAX_TERMS)]),
      nodes: terms,
      seasons: z.array(rows(2)),
    }).partial(),
  }),
};
const NAMES = ["log", ...Object.keys(SHAPES)];

const stepRule = rule(
  `one of ${NAMES.join(", ")}, or one with its setting such as { difference: 12 }`,
  NAMES,
);

/** Validates a `TransformStep`. */
export const transformStepSchema: z.ZodType = z.union(
  [z.enum(NAMES), ...Object.values(SHAPES).map((shape) => z.lazy(() => z.strictObject(shape())))],
  stepRule,
);

/** A step with every setting spelt out. */
export function settingsOfStep(step: TransformStep, model: StepContext = {}): StepSettings {
  const season = model.seasons?.length ? Math.max(...model.seasons) : undefined;
  if (step === "seasonal" && !season) {
    throw new CisternError(
      'The transform "seasonal" needs a season: give { seasonal: 12 }, or the option seasons',
    );
  }
  const spelt = typeof step !== "string" ? step : {
    log: { boxCox: 0 },
    boxCox: { boxCox: "auto" as const },
    asinh: { asinh: 1 },
    calendar: { calendar: "auto" as const },
    difference: { difference: 1 },
    seasonal: { seasonal: season! },
    level: { level: season ?? USUAL_LEVEL_ROWS },
    smoothing: { smoothing: season ?? 1 },
    theta: { theta: season ?? 1 },
    regression: { regression: 0, season },
    inputEffects: { inputEffects: {} },
  }[step] as Exclude<TransformStep, string>;
  if ("boxCox" in spelt) {
    const { boxCox, floor = null } = spelt;
    return { name: "power", lambda: boxCox === "auto" ? null : boxCox, floor };
  }
  if ("asinh" in spelt) return { name: "asinh", width: spelt.asinh };
  if ("calendar" in spelt) {
    return { name: "calendar", effects: spelt.calendar === "auto" ? null : spelt.calendar };
  }
  if ("difference" in spelt) return { name: "difference", lag: spelt.difference };
  if ("seasonal" in spelt) {
    return { name: "seasonal", season: spelt.seasonal, cycles: spelt.cycles ?? null };
  }
  if ("regression" in spelt) {
    return { name: "regression", lags: spelt.regression, season: spelt.season ?? null };
  }
  if ("inputEffects" in spelt) {
    const { lags = USUAL_EFFECTS.lags, nodes = USUAL_EFFECTS.nodes } = spelt.inputEffects;
    const listed = typeof lags === "number" ? Array(lags + 1).keys() : new Set(lags);
    return {
      name: "inputEffects",
      lags: [...listed].sort((a, b) => a - b),
      nodes,
      seasons: [...spelt.inputEffects.seasons ?? model.seasons ?? []],
      horizon: model.horizon ?? 1,
      halfLife: model.halfLife ?? null,
      seed: model.seed ?? 0,
    };
  }
  if ("level" in spelt) return { name: "smoothing", season: 1, form: spelt.level, damped: null };
  if ("theta" in spelt) {
    return { name: "smoothing", season: spelt.theta, form: "theta", damped: null };
  }
  return {
    name: "smoothing",
    season: spelt.smoothing,
    form: "chosen",
    damped: spelt.damped ?? null,
  };
}

const KINDS = { power, asinh, calendar, difference, seasonal, smoothing, regression, inputEffects };

/** What carries a step out. */
export function kindOfStep({ name }: StepSettings): StepKind<StepSettings> {
  return KINDS[name] as StepKind<StepSettings>;
}

/** The rows after a reset before the output of `steps` means anything. */
export function warmUpOf(steps: readonly StepSettings[]): number {
  return steps.reduce((sum, step) => sum + (kindOfStep(step).warmUp?.(step) ?? 0), 0);
}
