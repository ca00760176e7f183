/** A table from the named arrays of a MATLAB, HDF5 or NetCDF file. */
import { CisternError, counted, formatBytes, show } from "../../support/mod.ts";
import {
  MAX_COLUMNS,
  MAX_VALUES,
  type RawTable,
  setting,
  type TableOptions,
  WIDE,
} from "../../series/mod.ts";
import { timeColumn, unpacker } from "./cf.ts";
import { type ArrayColumn, arrayTable } from "./columns.ts";
import {
  baseName,
  chooseVariables,
  type Chosen,
  coordinateOf,
  listing,
  noTable,
  sizeOf,
  type Variable,
} from "./variable_choice.ts";

/** Gives a variable's values by their position in the file, unpacked. */
function valuesIn(variable: Variable): (at: number) => number | string {
  const stored = variable.read();
  if (stored.length !== sizeOf(variable)) {
    throw new CisternError(
      `${show(variable.name)} is damaged: it has ${stored.length} of ${sizeOf(variable)} values.`,
    );
  }
  const unpack = unpacker(variable, stored);
  return variable.textual ? (at) => String(stored[at]) : (at) => unpack(Number(stored[at]));
}

/** A coordinate has no missing values, so a valid range that it has outgrown does not count. */
function positionsIn(coordinate: Variable): (at: number) => number | string {
  const { valid_range: _, valid_min: _min, valid_max: _max, ...attributes } = coordinate.attributes;
  return valuesIn({ ...coordinate, attributes });
}

/** Names the cells of a field by their coordinates, such as " lat=10 lon=20", or by number. */
function cellNamer(
  all: Variable[],
  variable: Variable,
  axes: number[],
): (cell: number, indices: number[]) => string {
  const { dimensions, shape } = variable;
  if (!dimensions) return (cell) => axes.length ? String(cell) : "";
  const coordinates = axes.map((axis) => {
    const found = coordinateOf(all, variable, axis);
    return found && found.shape[0] >= shape[axis] ? positionsIn(found) : (at: number) => at;
  });
  const tidy = (value: number | string): string =>
    typeof value === "string" ? value : String(Number(value.toPrecision(7)));
  return (_, indices) =>
    axes.map((axis, at) => ` ${baseName(dimensions[axis])}=${tidy(coordinates[at](indices[at]))}`)
      .join("");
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
    const at = (row: number): number | string => row < rows ? valueAt(start + row * stride) : NaN;
    let first = 0;
    while (cells > 1 && first < rows && Number.isNaN(at(first))) first++;
    if (first < rows) columns.push({ name: name + nameOf(cell, indices), textual, at });
    if (columns.length > MAX_COLUMNS) {
      throw new CisternError(
        `${show(variable.name)} has ${cells} cells at each time ` +
          `(${axes.map((at) => shape[at]).join(" × ")}), and a table has at most ` +
          `${MAX_COLUMNS} columns. Save a region, or a coarser grid.`,
      );
    }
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

/** Refuses variables by their shapes, since a small file can declare any number of values. */
function checkDeclaredSize(variables: Variable[]): void {
  const values = variables.reduce((sum, variable) => sum + sizeOf(variable), 0);
  if (values <= MAX_VALUES) return;
  throw new CisternError(
    `${listing(variables)} would be ${values} values, and take ${formatBytes(8 * values)} of ` +
      `memory; the limit is ${MAX_VALUES} values. Choose fewer variables, or save a part.`,
  );
}

/** The column of a coordinate of time. */
function coordinateColumn(
  coordinate: Variable,
  name: string,
  rows: number,
  warnings: string[],
): ArrayColumn {
  const at = positionsIn(coordinate);
  if (coordinate.textual) return { name, at, textual: true };
  const values = new Float64Array(rows).map((_, row) => at(row) as number);
  return timeColumn(name, values, coordinate.attributes, warnings);
}

/** The table of the chosen among a file's variables. Its time, if it has one, comes last. */
export function variablesTable(
  all: Variable[],
  options: TableOptions,
  { chosen, dimension, warnings } = chooseVariables(all, options),
): RawTable {
  const coordinates = new Set(
    chosen.flatMap((variable) =>
      variable.shape.flatMap((_, axis) => coordinateOf(all, variable, axis) ?? [])
    ),
  );
  checkDeclaredSize([...chosen, ...coordinates]);
  const rows = Math.max(...chosen.map(({ shape, axis }) => shape[axis] ?? 1));

  const clocks = dimension === undefined
    ? []
    : [...new Set(chosen.flatMap((variable) => coordinateOf(all, variable, variable.axis) ?? []))]
      .filter(({ netcdf, shape }) => netcdf || shape[0] === rows);
  const [time, ...others] = clocks.map((clock, at) => {
    const name = options.time === dimension ? dimension! : baseName(clock.name);
    return coordinateColumn(clock, name, rows, at === 0 ? warnings : []);
  });
  // Groups may each have an axis of this name, with times of their own.
  for (let row = 0; row < rows && others.length; row++) {
    if (others.some(({ at }) => at(row) !== time.at(row))) throw noTable(chosen, chosen[0]);
  }

  const names = chosen.map(({ name }) => baseName(name));
  const distinct = new Set(names).size === names.length;
  const columns = chosen.flatMap((variable, at) =>
    columnsOf(all, variable, distinct ? names[at] : variable.name, warnings)
  );
  if (time) columns.push(time);
  else if (dimension !== undefined && options.time === dimension) {
    columns.push({ name: dimension, at: (row) => row, declared: { axis: true } });
  }
  return arrayTable(columns, rows, options, warnings);
}
