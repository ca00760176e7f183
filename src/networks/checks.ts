import { CisternError, formatBytes } from "../support/mod.ts";

const DEFAULT_NODES = 500;
const MAX_NODES = 1_000_000;
/** A full 4,000 × 4,000 matrix, and just under what a JavaScript `Set` can hold. */
const MAX_ENTRIES = 16_000_000;
const BYTES_PER_ENTRY = 12;

/** The number of nodes, or its default. */
export function checkNodes(nodes: number = DEFAULT_NODES): number {
  if (nodes <= MAX_NODES) return nodes;
  throw new CisternError(
    `nodes must be at most ${MAX_NODES}, got ${nodes}. ` +
      `Fitting a readout to them would take ${formatBytes(8 * nodes ** 2)}.`,
  );
}

/** Refuses a matrix that is too large to draw, before any of it is allocated. */
export function checkEntries(what: string, entries: number, remedy: string): void {
  if (entries <= MAX_ENTRIES) return;
  throw new CisternError(
    `${what} may have at most ${MAX_ENTRIES} entries, but this one would have ` +
      `${Math.round(entries)} and take ${formatBytes(entries * BYTES_PER_ENTRY)}. ${remedy}`,
  );
}
