/** The kinds of basis that are tried, how one is drawn, and how its units move to where they help. */
import type { Random } from "../../../support/mod.ts";
import { cellIndex, type Embedding, firstRow } from "./kalman.ts";
import { type Basis, polynomialSize } from "./transition.ts";

/** A kind of basis. */
export interface BasisKind {
  degree: number;
  /** The number of tanh units, and their steepness. */
  units: number;
  slope: number;
  /** How many of them read one variable alone, as the nonlinear part of a circuit often does. */
  single: number;
  /** Whether it gives the rate of change between the rows, and not the step from one to the next. */
  isFlow?: boolean;
}

export const QUADRATIC_FLOW: BasisKind = { degree: 2, units: 0, slope: 0, single: 0, isFlow: true };

/** From the smallest, which suits few or noisy rows, to those that can follow a sharp bend. */
export const BASES: BasisKind[] = [
  QUADRATIC_FLOW,
  { degree: 3, units: 0, slope: 0, single: 0, isFlow: true },
  { degree: 2, units: 0, slope: 0, single: 0 },
  { degree: 3, units: 0, slope: 0, single: 0 },
  { degree: 3, units: 60, slope: 0.5, single: 0 },
  { degree: 3, units: 90, slope: 4, single: 90, isFlow: true },
  { degree: 3, units: 150, slope: 2, single: 50 },
];
/** The basis with which delays are tried. */
export const SCREENING_BASIS: BasisKind = { degree: 3, units: 50, slope: 1, single: 0 };
/** Cubic terms are left out where they would make more monomials than this. */
const MAX_MONOMIALS = 84;
const MIN_ROWS_PER_UNIT = 5;
/** The share of the units that `moveUnits` replaces, and how far a copy differs in slope and place. */
const MOVED_SHARE = 0.25;
const SLOPE_JITTER = 0.4;
const PLACE_JITTER = 0.1;

/** Each unit bends near a state that the rows, `filled`, visit. */
export function drawBasis(
  filled: Float64Array,
  embedding: Embedding,
  kind: BasisKind,
  random: Random,
): Basis {
  const { dims, delays } = embedding;
  const width = dims * delays, first = firstRow(embedding), rows = filled.length / dims;
  const units: number[] = [];
  const count = Math.min(kind.units, rows / MIN_ROWS_PER_UNIT);
  for (let unit = 0; unit < count; unit++) {
    const isSingle = unit / count < kind.single / kind.units;
    const row = first + random.below(rows - first);
    let bias = random.symmetric(1);
    for (let i = 0; i < width; i++) {
      const weight = isSingle
        ? (i === unit % width ? kind.slope * Math.exp(random.symmetric(1)) : 0)
        : kind.slope * random.normal() / Math.sqrt(width);
      units.push(weight);
      bias -= weight * filled[cellIndex(embedding, row, i)];
    }
    units.push(bias);
  }
  const degree = polynomialSize(width, kind.degree) > MAX_MONOMIALS ? 2 : kind.degree;
  return { width, degree, units: Float64Array.from(units), ...kind.isFlow && { substeps: 1 } };
}

/**
 * `basis` with its least useful units replaced by perturbed copies of its most useful ones. Random
 * units alone are seldom just where the step bends. `uses` has an entry for each feature.
 */
export function moveUnits(basis: Basis, uses: Float64Array, random: Random): Basis {
  const length = basis.width + 1, count = basis.units.length / length;
  const own = uses.subarray(uses.length - count), units = basis.units.slice();
  const order = [...own.keys()].sort((a, b) => own[b] - own[a]);
  for (let rank = 0; rank < MOVED_SHARE * count; rank++) {
    const unit = basis.units.subarray(order[rank] * length, (order[rank] + 1) * length);
    const jitter = PLACE_JITTER * Math.hypot(...unit.subarray(0, -1));
    const factor = Math.exp(SLOPE_JITTER * random.normal());
    const copy = unit.map((value) => factor * (value + jitter * random.normal()));
    units.set(copy, order[count - 1 - rank] * length);
  }
  return { ...basis, units };
}
