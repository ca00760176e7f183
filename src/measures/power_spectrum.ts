import { fourierTransform, mean } from "../numerics/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../series/mod.ts";
import { checkCount, checkKeys, checkPositive, CisternError } from "../support/mod.ts";

/** Options of {@link powerSpectrum}. */
export interface PowerSpectrumOptions {
  /** The time between rows. Default 1, which gives cycles per row. */
  dt?: number;
  /** Rows per segment: longer resolves more, shorter averages more. Default 1,024, or all rows. */
  segmentSteps?: number;
}

/** Power by frequency. */
export interface PowerSpectrum {
  /** Cycles per unit of time, from 0 to 1/(2·dt). */
  frequencies: Float64Array;
  /** The density at each frequency, with the columns of the data. */
  power: Series;
}

/**
 * Each column's one-sided power spectral density by Welch's method: half-overlapping segments,
 * each with its mean removed and under a Hann window. Its integral estimates the variance.
 */
export function powerSpectrum(x: SeriesLike, options: PowerSpectrumOptions = {}): PowerSpectrum {
  checkKeys("powerSpectrum", options, ["dt", "segmentSteps"], { nperseg: "segmentSteps" });
  const series = finiteSeries(x, "x");
  const dt = checkPositive("dt", options.dt ?? 1);
  const usual = Math.max(2, Math.min(1024, series.steps));
  const size = checkCount("segmentSteps", options.segmentSteps ?? usual, 2);
  if (size > series.steps) {
    throw new CisternError(`x needs at least one segment of ${size} rows, got ${series.steps}`);
  }
  const hann = new Float64Array(size).map((_, i) => Math.sin(Math.PI * i / size) ** 2);
  const hop = Math.ceil(size / 2);
  const segments = Math.floor((series.steps - size) / hop) + 1;
  const weight = dt / (segments * hann.reduce((sum, value) => sum + value ** 2, 0));
  const frequencies = new Float64Array(Math.floor(size / 2) + 1).map((_, k) => k / (size * dt));
  const power = new Float64Array(frequencies.length * series.dims);
  const transform = fourierTransform(size);
  const [windowed, spectrum] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  for (let column = 0; column < series.dims; column++) {
    const values = series.column(column);
    for (let from = 0; from + size <= series.steps; from += hop) {
      const level = mean(values.subarray(from, from + size));
      for (let i = 0; i < size; i++) windowed[2 * i] = (values[from + i] - level) * hann[i];
      transform(spectrum, windowed);
      for (let k = 0; k < frequencies.length; k++) {
        const sides = k === 0 || 2 * k === size ? 1 : 2;
        const squared = spectrum[2 * k] ** 2 + spectrum[2 * k + 1] ** 2;
        power[k * series.dims + column] += sides * weight * squared;
      }
    }
  }
  return { frequencies, power: new Series(power, series.columns) };
}
