import { fourierTransform } from "../numerics/mod.ts";
import { defaultColumns } from "../series/mod.ts";
import { checkPositive, type Random } from "../support/mod.ts";
import { startNear, type Step, type System, systemSize } from "./system.ts";

/** Grid points per unit of length that resolve the damped modes well enough to stay bounded. */
const RESOLUTION = 1.28;

export const kuramotoSivashinsky: System = {
  kind: "field",
  dt: 0.25,
  smooth: true,
  lyapunovExponent: 0.048,
  parameters: { length: 22, points: 32 },
  transient: 500,
  begin(setup) {
    const length = checkPositive("parameters.length", setup.parameters.length);
    const enough = 2 ** Math.ceil(Math.log2(Math.max(16, RESOLUTION * length)));
    const points = systemSize("points", setup, enough);
    return {
      columns: defaultColumns(points, "u"),
      state: setup.start ? startNear(Array(points), setup) : longWaves(points, setup.random),
      step: exponentialStep(length, points, setup.dt),
    };
  },
};

/** The mean and the Nyquist mode are conserved, so a start must have neither. */
function longWaves(points: number, random: Random): Float64Array {
  const u = new Float64Array(points);
  for (let mode = 1; mode <= points / 4; mode++) {
    const [height, phase] = [random.normal() / Math.sqrt(points), random.symmetric(Math.PI)];
    for (let i = 0; i < points; i++) {
      u[i] += height * Math.cos(2 * Math.PI * mode * i / points + phase);
    }
  }
  return u;
}

/** φₖ(z) = Σ zʲ/(j + k)!, by its series near 0, where the closed form cancels. */
function phi(k: number, z: number): number {
  if (k === 0) return Math.exp(z);
  const first = 1 / [1, 1, 2, 6][k];
  if (Math.abs(z) > 1) return (phi(k - 1, z) - first * k) / z;
  let sum = 0;
  for (let j = 0, term = first; j < 20; term *= z / (++j + k)) sum += term;
  return sum;
}

/**
 * One ETDRK4 step (Cox and Matthews) of uₜ = −u·uₓ − uₓₓ − uₓₓₓₓ on a periodic domain. It starts
 * from the real field each time: a spectrum that is carried over gathers an imaginary part from
 * rounding, which the unstable modes amplify until the run blows up.
 */
function exponentialStep(length: number, points: number, dt: number): Step {
  const size = 2 * points;
  const transform = fourierTransform(points);
  const wavenumber = Float64Array.from({ length: size }, (_, at) => {
    const mode = at >> 1;
    return 2 * Math.PI / length *
      (2 * mode < points ? mode : 2 * mode > points ? mode - points : 0);
  });
  const table = (entry: (z: number) => number) =>
    wavenumber.map((k) => entry(dt * (k ** 2 - k ** 4)));
  const [whole, half] = [table(Math.exp), table((z) => Math.exp(z / 2))];
  const q = table((z) => dt / 2 * phi(1, z / 2));
  const f1 = table((z) => dt * (phi(1, z) - 3 * phi(2, z) + 4 * phi(3, z)));
  const f2 = table((z) => dt * (2 * phi(2, z) - 4 * phi(3, z)));
  const f3 = table((z) => dt * (4 * phi(3, z) - phi(2, z)));
  const [v, a, b, nv, na, nb, nc, field, mirrored] = Array.from(
    { length: 9 },
    () => new Float64Array(size),
  );

  /** Leaves the real part of the inverse transform in `field`: the forward one, read backwards. */
  function toField(spectrum: Float64Array): void {
    transform(mirrored, spectrum);
    for (let at = 0; at < size; at += 2) field[at] = mirrored[at && size - at] / points;
  }

  /** The spectrum of −(u²)ₓ/2 for the u in `field`. */
  function advect(out: Float64Array): void {
    for (let at = 0; at < size; at += 2) field[at] *= field[at];
    transform(out, field);
    for (let at = 0; at < size; at += 2) {
      const real = out[at];
      out[at] = wavenumber[at] / 2 * out[at + 1];
      out[at + 1] = -wavenumber[at] / 2 * real;
    }
  }

  return (u) => {
    for (let i = 0; i < points; i++) field[2 * i] = u[i];
    transform(v, field);
    advect(nv);
    for (let i = 0; i < size; i++) a[i] = half[i] * v[i] + q[i] * nv[i];
    toField(a);
    advect(na);
    for (let i = 0; i < size; i++) b[i] = half[i] * v[i] + q[i] * na[i];
    toField(b);
    advect(nb);
    for (let i = 0; i < size; i++) b[i] = half[i] * a[i] + q[i] * (2 * nb[i] - nv[i]);
    toField(b);
    advect(nc);
    for (let i = 0; i < size; i++) {
      v[i] = whole[i] * v[i] + f1[i] * nv[i] + f2[i] * (na[i] + nb[i]) + f3[i] * nc[i];
    }
    toField(v);
    for (let i = 0; i < points; i++) u[i] = field[2 * i];
  };
}
