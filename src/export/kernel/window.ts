/** The latest rows, which a forecaster that is no reservoir keeps in place of a state. */
import type { BoundModel } from "../../models/mod.ts";
import { MISSING_ON_DEVICE } from "../../snapshot/mod.ts";
import { reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { Elements, Scope } from "./scope.ts";
import { lowerDistances, type Port } from "./unit.ts";

export interface Window {
  /** `WINDOW` rows, the newest at the end. `MISSING_ON_DEVICE` stands for NaN. */
  latest: Elements;
  /** How many of them there are. */
  filled: string;
  append(row: Elements): Code;
}

export function writeWindow(w: Scope, { structure, state }: BoundModel, rows: number): Window {
  const dims = structure.inputColumns.length, initial = new Float64Array(rows * dims);
  const seen = state.past!.rows.subarray(-initial.length)
    .map((value) => Number.isNaN(value) ? MISSING_ON_DEVICE : value);
  initial.set(seen, initial.length - seen.length);
  w.declare(size("WINDOW", rows, "The rows that make a state."));
  const latest = w.memory("latest", initial, "The last rows, the newest at the end.");
  const filled = w.counter("filled", "index", seen.length / dims, "How many of them there are.");
  const append = (row: Elements): Code => [
    rows > 1 &&
    w.each("at", "(WINDOW - 1) * INPUT_DIM", w.set(latest("at"), latest("at + INPUT_DIM"))),
    w.eachInput(w.set(latest(`${initial.length - dims} + c`), row("c"))),
    w.when(`${filled} < WINDOW`, `${filled} += 1;`),
  ];
  return { latest, filled, append };
}

/** The body of `measure`, for columns that went `reaches` from their `means` in training. */
export function measureReach(
  w: Scope,
  port: Port,
  means: ArrayLike<number>,
  reaches: ArrayLike<number>,
): Code {
  w.declare(
    reals("COLUMN_MEAN", means, "How far from its mean each column went in training."),
    reals("COLUMN_REACH", reaches),
  );
  const offset = w.op(port.input("c"), "-", "COLUMN_MEAN[c]");
  return lowerDistances(w, port, w.op(offset, "/", "COLUMN_REACH[c]"));
}
