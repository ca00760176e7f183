export type { Scaling } from "./scaling.ts";
export type { TransformStep } from "./steps/catalog.ts";
export type { DateEffect, GivenEffects, RecurringDate, WeekdayRule } from "./calendar/dates.ts";
