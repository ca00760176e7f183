/**
 * What the exporter writes for each model, in place of this file. It stands in here so that the
 * programs can be type-checked by themselves. ../constants.ts says what each constant means.
 */
import type { Calls } from "./forecaster.ts";

/** model.ts. Its functions here are a classifier's. */
export declare const model: {
  INPUT_DIM: number;
  OUTPUT_DIM: number;
  EXOGENOUS_DIM: number;
  INPUT_COLUMNS: readonly string[];
  OUTPUT_COLUMNS: readonly string[];
  createState(): object;
  begin(state: object, rows: number): void;
  feed(state: object, input: Float64Array): boolean;
  classify(state: object, scores: Float64Array): number;
};
export declare const calls: Calls;

type Texts = readonly string[];
export declare const WORD_COLUMNS: Texts, WORDS: Texts, SHARES_FIELD: Uint16Array;
export declare const USAGE: Texts, INFO: Texts, LEARNING_NOTE: Texts;
export declare const OUTPUT_NAMES: Texts, INTERVAL_NAMES: Texts, ANOMALY_NAMES: Texts;
export declare const FINGERPRINT: Texts, ORIGIN: Texts, ALWAYS_SAVED: Texts, SAVED_IF_LEARNT: Texts;
export declare const IS_F32: number, LINE_LIMIT: number, HAS_NAMES: number, MAX_KEPT: number;
export declare const MAX_ROWS: number, INTERVAL_COUNT: number, ANOMALY_QUANTILES: Float64Array;
export declare const FAR_MARGIN: number, PATIENCE: number, FORECAST_BY: Uint16Array;
export declare const MISSING_CODES: Float64Array, LAST_ROW: Float64Array;
export declare const TEST_ROWS: number, TEST_FORECAST_ROWS: number, TEST_TOLERANCE: number;
export declare const TEST_INPUTS: Float64Array,
  TEST_OUTPUTS: Float64Array,
  TEST_UNITS: Float64Array;
export declare const TEST_EXOGENOUS: Float64Array, TEST_FORECAST: Float64Array;
