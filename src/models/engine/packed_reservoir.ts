/** A reservoir's layers and features as one block of kernel memory, in plain arrays. */
import { offsets } from "../../support/mod.ts";
import { type FeatureTable, featureTable, type Products } from "../options/features.ts";
import { featureCountOf, layersOf, type Reservoir, shapeOf } from "../structure/parts.ts";
import { packEquationLayer } from "./packed_equations.ts";
import { type PackedLayer, packLayer, type Precision } from "./packed_layer.ts";

/** Beyond this many runs, multiplying features one by one is faster, unless the runs are long. */
const MAX_RUNS = 24;
const LONG_RUN = 16;

/** Products for the kernel: in runs of neighbours, or else pair by pair. */
export interface PackedProducts {
  runs: Int32Array;
  pairs: Int32Array;
}

/** What a Worker can be sent. The block holds each layer's own, then what follows 1 in v. */
export interface PackedReservoir extends Pick<FeatureTable, "lags" | "seasons"> {
  layers: PackedLayer[];
  /** Where each layer's part of the block starts, and then the rest, in doubles. */
  starts: number[];
  blockLength: number;
  nodes: number;
  /** The inputs that are columns of the data. */
  dataColumns: number;
  monomials: PackedProducts;
  monomialCount: number;
  features: PackedProducts;
  /** The length of φ. */
  featureCount: number;
}

// A reservoir's weights never change, and no two differing reservoirs share an input matrix object.
// But measures borrow those weights with other features, or in another precision.
const packedReservoirs = new WeakMap<
  Reservoir["input"],
  { features: Reservoir["features"]; precision: Precision; packed: PackedReservoir }
>();

/** A reservoir in the kernels' layout, packed on first use. */
export function packedReservoir(reservoir: Reservoir, precision: Precision): PackedReservoir {
  const { input, features } = reservoir, kept = packedReservoirs.get(input);
  const fits = kept?.precision === precision && kept.features.length === features.length &&
    kept.features.every((feature, at) => feature === features[at]);
  if (fits) return kept.packed;
  const packed = pack(reservoir, precision);
  packedReservoirs.set(input, { features, precision, packed });
  return packed;
}

function pack(reservoir: Reservoir, precision: Precision): PackedReservoir {
  const shape = shapeOf(reservoir);
  const table = featureTable(reservoir.features, shape);
  const layers = layersOf(reservoir).map((layer) =>
    layer.equations ? packEquationLayer(layer) : packLayer(layer, precision)
  );
  const starts = offsets(
    layers.map(({ activationsOffset, padded }) => activationsOffset / 8 + padded),
  );
  const address = (entry: number): number => {
    for (let at = 0; at < layers.length; entry -= layers[at++].nodes) {
      if (entry < layers[at].nodes) return 8 * (starts[at] + entry);
    }
    return 8 *
      (entry + (entry <= shape.inputs ? layers[0].padded : starts.at(-1)! - shape.inputs - 1));
  };
  const { lags, seasons, monomials } = table;
  const dataColumns = shape.inputs - shape.foreseen;
  const waves = seasons.reduce((sum, { harmonics }) => sum + 2 * harmonics, 0);
  const firstMonomial = shape.nodes + shape.inputs + 1 + lags.length * dataColumns;
  const monomialCount = monomials.left.length;
  return {
    layers,
    starts,
    blockLength: starts.at(-1)! + lags.length * dataColumns + monomialCount + waves,
    nodes: shape.nodes,
    dataColumns,
    lags,
    seasons,
    // A monomial may need the one just before it, which only runs are sure to have written.
    monomials: { runs: packRuns(monomials, address, firstMonomial), pairs: new Int32Array() },
    monomialCount,
    features: packProducts(table, address),
    featureCount: featureCountOf(reservoir),
  };
}

type Address = (entry: number) => number;

/**
 * For each run: its length, its first two addresses, and how far the right one moves. If the products
 * are themselves the entries from `written` on, no run reads what it writes.
 */
function packRuns({ left, right }: Products, address: Address, written = Infinity): Int32Array {
  const runs: number[] = [];
  for (let start = 0, end = 1; start < left.length; start = end++) {
    const stride = right[start + 1] === right[start] ? 0 : 8;
    const continues = (at: number): boolean =>
      address(left[at]) === address(left[at - 1]) + 8 &&
      address(right[at]) === address(right[at - 1]) + stride &&
      left[at] < written + start;
    while (end < left.length && continues(end)) end++;
    runs.push(end - start, address(left[start]), address(right[start]), stride);
  }
  return Int32Array.from(runs);
}

function packProducts(products: Products, address: Address): PackedProducts {
  const { left, right } = products;
  const runs = packRuns(products, address);
  if (runs.length <= 4 * Math.max(MAX_RUNS, left.length / LONG_RUN)) {
    return { runs, pairs: new Int32Array() };
  }
  const pairs = new Int32Array(2 * left.length).map((_, at) =>
    address((at % 2 ? right : left)[at >> 1])
  );
  return { runs: new Int32Array(), pairs };
}
