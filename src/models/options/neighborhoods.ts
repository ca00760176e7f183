/** Which columns each reservoir reads and predicts. */
import type { DenseLike } from "../../linalg/mod.ts";
import { Series } from "../../series/mod.ts";
import { CisternError } from "../../support/mod.ts";
import type { Settings } from "./settings.ts";

/** One reservoir's columns of the data. */
export interface Neighborhood {
  reads: number[];
  cores: number[];
}

/** A checked copy of a 0/1/2 neighbourhood matrix. */
export function copyNeighborhoods(source: DenseLike): number[][] {
  const rows = Series.from(source, "neighborhoods").toArray();
  if (rows.length === 0) throw new CisternError("neighborhoods must have at least 1 row, got 0");
  const owners = new Map<number, number>();
  rows.forEach((entries, row) => {
    entries.forEach((entry, column) => {
      if (entry !== 0 && entry !== 1 && entry !== 2) {
        throw new CisternError(
          `neighborhoods may hold only 0, 1 and 2, got ${entry} at row ${row}, column ${column}`,
        );
      }
      if (entry === 2 && owners.has(column)) {
        throw new CisternError(
          `Column ${column} of neighborhoods has two cores, in rows ${owners.get(column)} and ` +
            `${row}. A column may be predicted by one reservoir at most.`,
        );
      }
      if (entry === 2) owners.set(column, row);
    });
    if (!entries.includes(2)) {
      throw new CisternError(`Row ${row} of neighborhoods has no core (2), so it predicts nothing`);
    }
  });
  return rows;
}

/** The number of reservoirs that the options describe. */
export function reservoirCount({ neighborhoods, chunks, members }: Settings): number {
  return neighborhoods?.length ?? chunks ?? members ?? 1;
}

const range = (from: number, to: number): number[] =>
  Array.from({ length: to - from }, (_, offset) => from + offset);

/**
 * Each reservoir's neighbourhood in data of `width` columns. `exogenous` columns are never cores;
 * they stand outside the chunks, and every chunk reads them after its own.
 */
export function neighborhoodsOf(
  settings: Settings,
  width: number,
  exogenous: readonly number[],
): Neighborhood[] {
  const predicted = range(0, width).filter((column) => !exogenous.includes(column));
  if (predicted.length === 0) {
    throw new CisternError(`All ${width} columns are exogenous, which leaves nothing to predict`);
  }
  if (settings.neighborhoods) return fromMatrix(settings.neighborhoods, width, exogenous);
  if (settings.chunks) return fromChunks(settings, predicted, exogenous);
  return range(0, reservoirCount(settings)).map(() => ({
    reads: range(0, width),
    cores: predicted,
  }));
}

function fromMatrix(rows: number[][], width: number, exogenous: readonly number[]): Neighborhood[] {
  if (rows[0].length !== width) {
    throw new CisternError(
      `neighborhoods has ${rows[0].length} columns, but the data has ${width}`,
    );
  }
  const clash = exogenous.find((column) => rows.some((row) => row[column] === 2));
  if (clash !== undefined) {
    throw new CisternError(`Column ${clash} cannot be both exogenous and a core of neighborhoods`);
  }
  return rows.map((row) => ({
    reads: range(0, width).filter((column) => row[column] > 0),
    cores: range(0, width).filter((column) => row[column] === 2),
  }));
}

function fromChunks(
  { chunks = 1, locality = 0, periodic = true }: Settings,
  columns: number[],
  exogenous: readonly number[],
): Neighborhood[] {
  const width = columns.length;
  const size = width / chunks;
  if (!Number.isInteger(size)) {
    const divisors = range(1, width + 1).filter((count) => width % count === 0);
    throw new CisternError(
      `chunks must divide the width, but ${chunks} does not divide ${width} columns. ` +
        `These do: ${divisors.join(", ")}.`,
    );
  }
  if (locality > width) {
    throw new CisternError(`locality must be at most the width, ${width}, got ${locality}`);
  }
  const place = (at: number): number =>
    columns[periodic ? (at + width) % width : Math.max(0, Math.min(width - 1, at))];
  return range(0, chunks).map((chunk) => ({
    reads: [
      ...range(chunk * size - locality, (chunk + 1) * size + locality).map(place),
      ...exogenous,
    ],
    cores: columns.slice(chunk * size, (chunk + 1) * size),
  }));
}
