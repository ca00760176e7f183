/** A table from the named arrays of a MATLAB, HDF5 or NetCDF file. */
import { CisternError, counted, show } from "../../support/mod.ts";
import {
  checkShape,
  MAX_COLUMNS,
  type RawTable,
  setting,
  type TableOptions,
  WIDE,
} from "../../series/mod.ts";
import { timeColumn, unpacker } from "./cf.ts";
import { type ArrayColumn, arrayTable } from "./columns.ts";
import {
  chooseVariables,
  type Chosen,
  coordinateOf,
  shortName,
  sizeOf,
  type Variable,
} from "./variable_choice.ts";

/** Gives a variable's values by their position in the file, unpacked. */
function valuesIn(variable: Variable): (at: number) => number | string {
  checkShape(sizeOf(variable), 1);
  const stored = variable.read();
  if (stored.length !== sizeOf(variable)) {
    throw new CisternError(
      `${show(variable.name)} is damaged: it has ${stored.length} of ${sizeOf(variable)} values.`,
    );
  }
  const unpack = unpacker(variable.attributes, variable.bits ?? 0);
  return variable.textual ? (at) => String(stored[at]) : (at) => unpack(Number(stored[at]));
}

/** Names the cells of a field by their coordinates, such as " lat=10 lon=20", or by number. */
function cellNamer(
  all: Variable[],
  { dimensions, shape }: Variable,
  axes: number[],
): (cell: number, indices: number[]) => string {
  if (!dimensions) return (cell) => axes.length ? String(cell) : "";
  const coordinates = axes.map((axis) => {
    const found = coordinateOf(all, dimensions[axis]);
    return found?.shape[0] === shape[axis] ? valuesIn(found) : (at: number) => at;
  });
  const tidy = (value: number | string): string =>
    typeof value === "string" ? value : String(Number(value.toPrecision(7)));
  return (_, indices) =>
    axes.map((axis, at) => ` ${dimensions[axis]}=${tidy(coordinates[at](indices[at]))}`).join("");
}

/** A column for each cell of a variable that ever has a value, the last axis changing fastest. */
function columnsOf(
  all: Variable[],
  variable: Chosen,
  name: string,
  warnings: string[],
): ArrayColumn[] {
  const { shape, axis, columnMajor, textual } = variable;
  const strides = shape.map((_, at) =>
    (columnMajor ? shape.slice(0, at) : shape.slice(at + 1)).reduce(
      (size, length) => size * length,
      1,
    )
  );
  const axes = [...shape.keys()].filter((at) => at !== axis && shape[at] > 1);
  const [rows, cells] = [shape[axis] ?? 1, axes.reduce((count, at) => count * shape[at], 1)];
  const stride = strides[axis] ?? 0;
  if (!variable.dimensions && cells > Math.max(WIDE, rows)) {
    const remark =
      `${
        show(variable.name)
      } has ${rows} rows of ${cells} columns, and rows are taken as time steps. ` +
      `If its last axis is time, set ${setting("array", `${variable.name}.T`)}.`;
    if (cells > MAX_COLUMNS) throw new CisternError(remark);
    warnings.push(remark);
  }
  const [valueAt, nameOf] = [valuesIn(variable), cellNamer(all, variable, axes)];
  const columns: ArrayColumn[] = [];
  for (let cell = 0; cell < cells && rows > 0; cell++) {
    let rest = cell;
    const indices = axes.toReversed().map((at) => {
      const index = rest % shape[at];
      rest = (rest - index) / shape[at];
      return index;
    }).reverse();
    const start = indices.reduce((sum, index, at) => sum + index * strides[axes[at]], 0);
    const at = (row: number): number | string => valueAt(start + row * stride);
    let first = 0;
    while (cells > 1 && first < rows && Number.isNaN(at(first))) first++;
    if (first < rows) columns.push({ name: name + nameOf(cell, indices), textual, at });
    checkShape(rows, columns.length);
  }
  if (columns.length < cells && rows > 0) {
    warnings.push(
      `left out ${counted(cells - columns.length, "cell")} of ${
        show(name)
      } that never had a value.`,
    );
  }
  return columns;
}

/** The table that `options` choose among a file's variables. Its time, if it has one, comes last. */
export function variablesTable(all: Variable[], options: TableOptions): RawTable {
  const { chosen, dimension } = chooseVariables(all, options);
  const rows = chosen[0].shape[chosen[0].axis] ?? 1;
  const names = chosen.map(shortName);
  const distinct = new Set(names).size === names.length;
  const guessed = chosen.length > 1 && options.array === undefined && !options.columns;
  const warnings = guessed
    ? [`the variables ${show(chosen.map(({ name }) => name))} were put side by side.`]
    : [];
  const columns = chosen.flatMap((variable, at) =>
    columnsOf(all, variable, distinct ? names[at] : variable.name, warnings)
  );

  const coordinate = dimension === undefined ? undefined : coordinateOf(all, dimension);
  const name = coordinate && options.time !== dimension ? shortName(coordinate) : dimension;
  if (name !== undefined && (coordinate?.shape[0] === rows || options.time === dimension)) {
    const at = coordinate ? valuesIn(coordinate) : (row: number) => row;
    const values = (): Float64Array => new Float64Array(rows).map((_, row) => at(row) as number);
    columns.push(
      coordinate?.textual
        ? { name, at, textual: true }
        : timeColumn(name, values(), coordinate?.attributes ?? {}, warnings),
    );
  }
  return arrayTable(columns, rows, options, warnings);
}
