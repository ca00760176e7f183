/** Cistern's version, recorded in models, snapshots and sweep rows. */
export const VERSION = "0.2.0";
