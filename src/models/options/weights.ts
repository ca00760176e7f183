/** Checks and copies the weights that users supply. */
import { CsrMatrix, type DenseLike } from "../../linalg/mod.ts";
import { finiteSeries } from "../../series/mod.ts";
import { CisternError, messageOf, show } from "../../support/mod.ts";
import { checkOptions, eachCheckedOnUse } from "../../support/options.ts";

/** Your own weights, used as given and never rescaled. Whatever is left out is drawn. */
export interface Weights {
  /** W: nodes × nodes. */
  network?: CsrMatrix | DenseLike;
  /** W_in: nodes × the columns that the reservoir reads. */
  input?: CsrMatrix | DenseLike;
  /** b: one value for each node. */
  bias?: ArrayLike<number>;
  /** O of the ES2N update: nodes × nodes. */
  orthogonal?: CsrMatrix | DenseLike;
  /** W_fb of a model with `feedback`: nodes × outputs. `input` may have these as its last columns. */
  feedback?: CsrMatrix | DenseLike;
}

const WEIGHT_RULES = eachCheckedOnUse("network", "input", "bias", "orthogonal", "feedback");

/** `Weights` in the one form that a model keeps. */
export interface OwnWeights {
  network?: CsrMatrix;
  input?: CsrMatrix;
  bias?: Float64Array;
  orthogonal?: CsrMatrix;
  feedback?: CsrMatrix;
}

/** A sparse copy of a matrix in any accepted form, a `CsrMatrix`'s JSON included. */
export function copyMatrix(name: string, source: CsrMatrix | DenseLike): CsrMatrix {
  try {
    const sparse = typeof source === "object" && source !== null && "rowOffsets" in source;
    return sparse ? CsrMatrix.fromArrays(source) : CsrMatrix.fromDense(source);
  } catch (error) {
    throw error instanceof CisternError ? new CisternError(`${name}: ${messageOf(error)}`) : error;
  }
}

/** The number of nodes that a set of weights implies, if any. */
export function impliedNodes(
  { network, input, bias, orthogonal, feedback }: OwnWeights,
): number | undefined {
  return network?.rows ?? input?.rows ?? bias?.length ?? orthogonal?.rows ?? feedback?.rows;
}

/** A checked copy of one set of weights. */
export function copyWeights(weights: Weights): OwnWeights {
  checkOptions("weights", weights, WEIGHT_RULES, { W: "network", Win: "input", Wfb: "feedback" });
  const own: OwnWeights = {};
  for (const name of ["network", "input", "orthogonal", "feedback"] as const) {
    if (weights[name] !== undefined) own[name] = copyMatrix(`weights.${name}`, weights[name]);
  }
  if (weights.bias !== undefined) {
    own.bias = finiteSeries(weights.bias as number[], "weights.bias").data.slice();
  }
  const nodes = impliedNodes(own);
  const sizes = [
    own.network?.columns,
    own.input?.rows,
    own.bias?.length,
    own.orthogonal?.rows,
    own.orthogonal?.columns,
    own.feedback?.rows,
  ];
  if (nodes === 0 || sizes.some((size) => size !== undefined && size !== nodes)) {
    const shapes = Object.entries(own)
      .map(([name, part]) => [name, part.length ?? `${part.rows} × ${part.columns}`]);
    throw new CisternError(
      "weights must have a square network, and a row of input and a bias for each of its nodes, " +
        `got ${show(Object.fromEntries(shapes))}`,
    );
  }
  return own;
}
