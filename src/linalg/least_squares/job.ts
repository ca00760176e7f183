/** The job records that threads share. kernels/dense/job.ts describes each field. */

export const IDLE = 0;
export const READY = 1;
export const BUSY = 2;
export const FAILED = 3;

export const GRAM = 0;
export const CHOLESKY = 1;
export const QR = 2;
export const QR_RIDGE = 3;

/** Who does the heavy work of a job. A record holds its position in this list. */
export const ENGINES = ["wasm", "native", "blas"] as const;
export type Engine = typeof ENGINES[number];

/** Positions in a record of 32-bit words. */
export const FIELD = {
  state: 0,
  link: 1,
  age: 2,
  helpers: 3,
  kind: 4,
  engine: 5,
  stage: 6,
  endStage: 7,
  ticket: 8,
  turns: 9,
  factor: 10,
  source: 11,
  block: 12,
  scratch: 13,
  rows: 14,
  first: 15,
  features: 16,
  width: 17,
  pitch: 18,
  panel: 19,
} as const;

/** The position of the one double, λ, which follows the words. */
export const RIDGE_WORD = 20;
export const RECORD_WORDS = 22;

export function writeFields(
  record: Int32Array,
  values: Partial<Record<keyof typeof FIELD, number>>,
): void {
  for (const name in values) {
    const field = name as keyof typeof FIELD;
    record[FIELD[field]] = values[field]!;
  }
}
