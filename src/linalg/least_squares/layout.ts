/** Who does the heavy work of a fit, and in blocks of what size. */
import {
  type Accelerators,
  acceleratorsOfNativeWork,
  activeAccelerators,
  activeNative,
  backendName,
} from "../../backends/mod.ts";
import { roundUp } from "../../support/mod.ts";
import type { Engine } from "./job_queue.ts";

/** Sizes that follow from the problem alone. They fix the order of every sum. */
export interface Layout {
  engine: Engine;
  features: number;
  outputs: number;
  /** Features and outputs, rounded up to whole strips of four columns. */
  width: number;
  /** Doubles between rows, in blocks and in factors. */
  stride: number;
  blockRows: number;
  /** Rows of the factor in one stage of the Gram update, of Cholesky and of QR. */
  gramPanel: number;
  choleskyPanel: number;
  qrPanel: number;
  /** Doubles in a factor. */
  factorLength: number;
  /** Doubles of scratch space that one job needs. */
  scratchLength: number;
}

/** BLAS is fastest on wide panels. On few features, one thread keeps up with the rows by itself. */
function gramPanelRows(features: number, engine: Engine): number {
  if (engine === "blas") return features > 512 && features < 1500 ? 256 : 512;
  if (engine === "native") return features < 1000 ? 64 : 128;
  return features < 1000 ? 128 : 256;
}

function qrPanelRows(features: number, engine: Engine): number {
  // kernels/native/qr.c takes multiples of 8, up to 48.
  if (engine === "native") return features < 400 ? 32 : 48;
  return features < 400 ? 16 : features < 1000 ? 24 : 48;
}

export function planLayout(features: number, outputs: number, engine: Engine = "wasm"): Layout {
  const width = roundUp(features + outputs, 4);
  const lines = Math.ceil(width / 8);
  // An odd number of cache lines to a row spreads each column over all the sets of the cache.
  const stride = (lines | 1) * 8;
  const blockRows = features < 200 ? 256 : 384;
  const qrPanel = qrPanelRows(features, engine);
  // The whole block as strips, or else a panel twice over with its L and two rows of products.
  const strips = blockRows * stride;
  const panels = qrPanel * (2 * blockRows + qrPanel + 2 * stride);
  return {
    engine,
    features,
    outputs,
    width,
    stride,
    blockRows,
    gramPanel: gramPanelRows(features, engine),
    choleskyPanel: 128,
    qrPanel,
    factorLength: roundUp(features, 4) * stride,
    scratchLength: 32 + 4 * qrPanel + Math.max(strips, panels),
  };
}

/** A BLAS packs each block again for every panel, so it needs wide ones to match native code. */
const FEATURES_FOR_BLAS = { avx2: 1_000, avx512: 3_000, avx512_gather: 3_000 };

/** The products of QR are always too thin for a BLAS to gain. */
export function chooseEngine(
  solver: string,
  features: number,
): { engine: Engine; accelerators: Accelerators } {
  const variant = activeNative()?.variant;
  if (variant && (solver === "qr" || features < FEATURES_FOR_BLAS[variant])) {
    return { engine: "native", accelerators: acceleratorsOfNativeWork() };
  }
  const accelerators = activeAccelerators();
  return { engine: backendName(accelerators), accelerators };
}

/** The back end that a fit reports: the one that was asked for, or else the one that does its work. */
export function backendOfFit(solver: string, features: number): string {
  return backendName(chooseEngine(solver, features).accelerators);
}
