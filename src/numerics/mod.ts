/** Runge–Kutta, the Fourier transform and statistics. */
export { fourierTransform } from "./fourier.ts";
export { AdaptiveStepper, type Derivative, FixedStepper, SolverFailure } from "./runge_kutta.ts";
export { finiteRange, mean, quantile } from "./statistics.ts";
