/** Runge–Kutta, the Fourier transform, small least-squares searches and statistics. */
export { fourierTransform } from "./fourier.ts";
export { AdaptiveStepper, type Derivative, FixedStepper, SolverFailure } from "./runge_kutta.ts";
export * from "./statistics.ts";
export { BoundedSquares, type Residuals } from "./bounded_squares.ts";
export { type Distribution, valueAt } from "./distributions.ts";
