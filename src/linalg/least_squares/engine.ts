/** Who does the heavy work of a fit. */
import {
  type Accelerators,
  acceleratorsOfNativeWork,
  activeAccelerators,
  activeNative,
  backendName,
} from "../../backends/mod.ts";
import type { Engine } from "./job.ts";

/** A BLAS packs each block again for every panel, so it needs wide ones to match native code. */
const FEATURES_FOR_BLAS = { avx2: 1_000, avx512: 3_000, avx512_gather: 3_000 };

/** The products of QR are always too thin for a BLAS to gain. */
export function engineOf(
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
  return backendName(engineOf(solver, features).accelerators);
}
