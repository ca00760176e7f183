/** What users get beyond the models. At run time, rest_on_use.ts takes the place of this file. */
export * from "./io/public.ts";
export * from "./evaluation/public.ts";
export * from "./search/public.ts";
export * from "./forecasting/public.ts";
export * from "./dynamics/public.ts";
export * from "./snapshot/public.ts";
export * from "./export/public.ts";
export * from "./plots/public.ts";
export * from "./tracking/public.ts";
export * from "./sweeps/public.ts";
export * from "./help/public.ts";
