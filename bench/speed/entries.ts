/** Who is timed. */
import { findNative } from "../../src/backends/native/binding.ts";
import type { Entry } from "./contender.ts";

const variant = findNative().native?.variant;
const ONE_THREAD = { OPENBLAS_NUM_THREADS: "1", OMP_NUM_THREADS: "1" };

/** Cistern with its defaults first. The AVX2 entry is for machines that have more. */
export const CISTERN: Entry[] = [
  { name: "Cistern" },
  ...variant && variant !== "avx2"
    ? [{ name: "Cistern with AVX2", env: { CISTERN_NATIVE: "avx2", OPENBLAS_CORETYPE: "Haswell" } }]
    : [],
  ...variant ? [{ name: "Cistern without BLAS", env: { CISTERN_BACKEND: "native" } }] : [],
  { name: "Cistern in WebAssembly alone", env: { CISTERN_BACKEND: "wasm" } },
];

export const NUMPY: Entry = { name: "reservoirpy (NumPy)", peer: "reservoirpy" };
const RCLIB: Entry = { name: "rclib", peer: "rclib" };

/** Threads can cost more than they gain, so a peer is timed with and without them. */
const alsoOnOneThread = (entry: Entry): Entry[] => [
  entry,
  { ...entry, name: `${entry.name}, on one thread`, env: ONE_THREAD },
];

/** From this size on Cistern may use a BLAS, and every peer gains from its threads. */
export const LARGE = 1_000;

/** Cistern's entries for a size. Below `LARGE`, the one without BLAS would run the same code. */
export const cisternAt = (nodes: number): Entry[] =>
  CISTERN.filter(({ env }) => nodes >= LARGE || env?.CISTERN_BACKEND !== "native");

export const jobPeersAt = (nodes: number): Entry[] => [
  ...[RCLIB, NUMPY].flatMap((entry) => nodes < LARGE ? alsoOnOneThread(entry) : entry),
  { name: `${NUMPY.name}, as a Model`, peer: "reservoirpy-model" },
  { name: "reservoirpy (JAX)", peer: "reservoirpy-jax" },
  { name: "ORC (JAX)", peer: "orc" },
];

export const LEARNING_PEERS: Entry[] = [RCLIB, NUMPY].flatMap(alsoOnOneThread);

/** It takes 64 rows into one update, and so has no output from before each row was learnt. */
export const BLOCK_LEARNING_PEERS: Entry[] = alsoOnOneThread(
  { name: "rclib in blocks of 64", peer: "rclib-blocks" },
);
