export const IDLE = 0;
export const READY = 1;
export const BUSY = 2;
export const FAILED = 3;

export const GRAM = 0;
export const CHOLESKY = 1;
export const QR = 2;
export const QR_RIDGE = 3;
export const PRODUCTS = 4;

export const NATIVE = 1;
export const BLAS = 2;

/**
 * One block of rows on its way into a triangular factor. Stage s touches only the rows
 * s·panel … (s + 1)·panel − 1 of the factor. The field order is that of kernels/native/job.h and of
 * src/linalg/least_squares/job_queue.ts.
 */
@unmanaged
export class Job {
  state: i32;
  /** The next job record of this heap, or 0. Records are reused but never freed. */
  link: usize;
  /** Jobs are served oldest first. */
  age: i32;
  /** Only helpers with a lower index may take the job. */
  helpers: i32;
  kind: i32;
  /** Who does the heavy work: NATIVE, BLAS, or 0 for this module. */
  engine: i32;
  stage: usize;
  endStage: usize;
  /** The job's place in the factor's queue: it may run stage s when `turns[s]` has reached it. */
  ticket: i32;
  turns: usize;
  factor: usize;
  /** The factor that a ridge job with ticket 0 copies from, or the plan of a job of PRODUCTS. */
  source: usize;
  block: usize;
  scratch: usize;
  rows: usize;
  /** The first feature that a ridge job covers. The block is zero to its left. */
  first: usize;
  features: usize;
  /** Features and outputs, rounded up to whole strips. */
  width: usize;
  /** Bytes between rows, in the block and in the factor. */
  pitch: usize;
  panel: usize;
  ridge: f64;

  /** The first row of the factor that this stage touches. */
  get top(): usize {
    return this.stage * this.panel;
  }

  /** One past the last such row. */
  get bottom(): usize {
    return min(this.top + this.panel, (this.features + 3) & ~3);
  }

  /** The address of an entry of the factor. */
  at(row: usize, column: usize): usize {
    return this.factor + row * this.pitch + column * 8;
  }
}
