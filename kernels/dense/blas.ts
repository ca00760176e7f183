/** The two BLAS routines in use, on row-major matrices. Pitches are in bytes. */

/** C ← α·op(A)·B + β·C, where C is m × n and op(A) is m × k. */
export declare function gemm(
  transposeA: bool,
  m: usize,
  n: usize,
  k: usize,
  alpha: f64,
  a: usize,
  aPitch: usize,
  b: usize,
  bPitch: usize,
  beta: f64,
  c: usize,
  cPitch: usize,
): void;

/** The upper triangle of C ← C + α·AᵀA, where A is k × n and both have the same pitch. */
export declare function syrk(
  n: usize,
  k: usize,
  alpha: f64,
  a: usize,
  c: usize,
  pitch: usize,
): void;
