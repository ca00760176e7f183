import { FFT } from "../deps/fft.ts";

/** Writes the discrete Fourier transform of `input` to `output`. Both interleave (re, im). */
export type FourierTransform = (output: Float64Array, input: Float64Array) => void;

/** The forward transform of `size` complex points, for any size. */
export function fourierTransform(size: number): FourierTransform {
  if (size < 2 || (size & (size - 1)) !== 0) return chirpTransform(size);
  const plan = new FFT(size);
  return (output, input) => plan.transform(output, input);
}

/** Bluestein's identity turns any size into a convolution at a power of two, which fft.js needs. */
function chirpTransform(size: number): FourierTransform {
  const padded = 2 ** Math.ceil(Math.log2(2 * size));
  const transform = fourierTransform(padded);
  const chirp = new Float64Array(2 * size);
  const [work, spectrum, kernel] = [0, 1, 2].map(() => new Float64Array(2 * padded));
  for (let k = 0; k < size; k++) {
    const angle = Math.PI * (k * k % (2 * size)) / size;
    chirp.set([Math.cos(angle), -Math.sin(angle)], 2 * k);
    for (const at of [k, (padded - k) % padded]) {
      work.set([Math.cos(angle) / padded, Math.sin(angle) / padded], 2 * at);
    }
  }
  transform(kernel, work);
  return (output, input) => {
    multiply(work.fill(0), input, chirp);
    transform(spectrum, work);
    multiply(work, spectrum, kernel);
    // Transforming twice reverses the order, so this is the inverse read backwards.
    transform(spectrum, work);
    for (let k = 0; k < size; k++) {
      const from = 2 * ((padded - k) % padded);
      work[2 * k] = spectrum[from];
      work[2 * k + 1] = spectrum[from + 1];
    }
    multiply(output, work, chirp);
  };
}

function multiply(product: Float64Array, a: Float64Array, b: Float64Array): void {
  for (let at = 0; at < b.length; at += 2) {
    product[at] = a[at] * b[at] - a[at + 1] * b[at + 1];
    product[at + 1] = a[at] * b[at + 1] + a[at + 1] * b[at];
  }
}
