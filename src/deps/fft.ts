import "npm:fft.js@4.0.4/package.json" with { type: "json" };
import { onUse, requireModule } from "./on_use.ts";

const url = import.meta.resolve("npm:fft.js@4.0.4");

/** The package's declarations describe an ES default export, but it is CommonJS. */
interface Package {
  FFT: new (size: number) => { transform(output: Float64Array, input: Float64Array): void };
}

export const { FFT } = onUse<Package>(() => ({ FFT: requireModule(url) }));
