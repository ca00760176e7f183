/** The named arrays of MATLAB, HDF5 and NetCDF files: which make the table, and what its time is. */
import {
  MAX_COLUMNS,
  MAX_VALUES,
  type RawTable,
  type ReadOptions,
  setting,
  type TableOptions,
  type TypedColumn,
  typedTable,
  WIDE,
} from "../../series/mod.ts";
import { CisternError, counted, formatBytes, show, suggestion } from "../../support/mod.ts";
import { isCfTime, type Storage, timeColumn, unpacker } from "./cf.ts";

/** A named array, not yet read. */
export interface Variable extends Storage {
  /** With its groups or structs before it. */
  name: string;
  shape: number[];
  /** The name of each axis, with its groups before it, where the format has such. */
  dimensions?: string[];
  /** Whether the first axis changes fastest in the values, as in MATLAB. */
  columnMajor?: boolean;
  textual?: boolean;
  /** Set if it is no data unless asked for: the reason, or "" if others hold its values. */
  passedOver?: string;
  read(): ArrayLike<number | bigint | string>;
}

/** A variable, and which of its axes is time. */
interface Chosen extends Variable {
  axis: number;
}

/** The variables that make a table. */
export interface VariableChoice {
  chosen: Chosen[];
  /** The name of their common axis of time, where axes have names. */
  dimension?: string;
  warnings: string[];
}

const MAX_LISTED = 20;
const TIME_AXIS =
  /^(?:t|(?:.*_)?(?:time|date)s?(?:_.*)?|datetime|timestamp|(?:time)?steps?|samples?|frames?|years?|months?|days?|hours?)$/i;

/** How many values axes of these lengths hold. */
export const cellsIn = (shape: number[]): number => shape.reduce((a, b) => a * b, 1);

/** How many values a variable has. */
export const sizeOf = ({ shape }: Variable): number => cellsIn(shape);
/** The name without its groups. */
export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
const shortName = ({ name }: Variable): string => baseName(name);
const groupName = ({ name }: Variable): string => name.slice(0, name.lastIndexOf("/") + 1);

const isVector = (variable: Variable): boolean => variable.shape.includes(sizeOf(variable));

/** Variables with their shapes, for a message. */
function listing(variables: Variable[]): string {
  const listed = variables.slice(0, MAX_LISTED).map(({ name, shape, dimensions }) => {
    const axes = shape.map((size, at) =>
      dimensions ? `${baseName(dimensions[at])}: ${size}` : size
    );
    return `${show(name)} (${axes.join(" × ")})`;
  });
  const more = variables.length > MAX_LISTED ? ` and ${variables.length - MAX_LISTED} more` : "";
  return listed.join(", ") + more;
}

/** The error for variables that cannot stand side by side. */
function noTable(variables: Variable[], example: Variable): CisternError {
  return new CisternError(
    `it has the variables ${listing(variables)}, which do not make one table. Choose one, or ` +
      `several with the same rows, as in ${setting("array", example.name)}.`,
  );
}

/**
 * The variable that gives the positions along an axis of `variable`: one of the axis' name, or else
 * its dates. That of the nearest group counts, as the CF conventions say.
 */
function coordinateOf(all: Variable[], variable: Variable, axis: number): Variable | undefined {
  const dimension = variable.dimensions?.[axis];
  if (dimension === undefined) return undefined;
  const nearness = (other: Variable): number =>
    variable.name.startsWith(groupName(other)) ? groupName(other).length : -1;
  const along = all
    .filter(({ dimensions }) => dimensions?.length === 1 && dimensions[0] === dimension)
    .sort((a, b) => nearness(b) - nearness(a));
  const own = along.find((other) => shortName(other) === baseName(dimension));
  return own && isCfTime(own.attributes)
    ? own
    : along.find(({ attributes }) => isCfTime(attributes)) ?? own;
}

/** The variables that are data: no scalars, coordinates, or bounds of coordinates. */
function dataAmong(all: Variable[]): Variable[] {
  const auxiliary = new Set(
    all.flatMap(({ attributes: { bounds, climatology, coordinates } }) =>
      [bounds, climatology, coordinates].join(" ").split(/\s+/).map(baseName)
    ),
  );
  return all.filter((variable) => {
    const { dimensions, textual } = variable;
    const coordinate = dimensions?.length === 1 &&
      (isCfTime(variable.attributes) || coordinateOf(all, variable, 0) === variable);
    return sizeOf(variable) > 1 && !coordinate && !auxiliary.has(shortName(variable)) &&
      (!textual || isVector(variable));
  });
}

function lookUp(all: Variable[], key: string): Variable | undefined {
  const name = key.trim().replace(/^\//, "");
  const short = all.filter((variable) => shortName(variable) === name);
  return all.find((variable) => variable.name === name) ??
    (short.length === 1 ? short[0] : undefined);
}

/** A variable by name. With ".T" after the name, its axes are turned round. */
function named(all: Variable[], key: string): Variable {
  const found = lookUp(all, key);
  if (found) return found;
  const turned = key.endsWith(".T") && lookUp(all, key.slice(0, -2));
  if (turned) {
    const { shape, dimensions, columnMajor } = turned;
    return {
      ...turned,
      shape: shape.toReversed(),
      dimensions: dimensions?.toReversed(),
      columnMajor: !columnMajor,
    };
  }
  const advice = suggestion(key, all.map(({ name }) => name));
  throw new CisternError(`it has no variable ${show(key)} among ${listing(all)}.${advice}`);
}

/** The variables that `array` names, or else `columns`, with the one that `time` names. */
function askedFor(all: Variable[], { array, columns, time }: ReadOptions): Variable[] | undefined {
  const byColumns = columns?.map((key) => lookUp(all, `${key}`));
  const asked = array !== undefined
    ? (lookUp(all, array) ? [array] : array.split(",")).map((key) => named(all, key))
    : byColumns?.every((variable) => variable !== undefined)
    ? byColumns
    : undefined;
  const clock = typeof time === "string" && lookUp(dataAmong(all), time);
  return asked && [...new Set([...asked, ...clock ? [clock] : []])];
}

/** The axis that `time` names, else one with dates, one called as time is, or the only one. */
function timeDimension(
  all: Variable[],
  data: Variable[],
  { time }: ReadOptions,
): string | undefined {
  const axes = data.flatMap((variable) =>
    variable.dimensions?.map((path, at) => ({
      name: baseName(path),
      single: variable.shape[at] === 1,
      attributes: () => coordinateOf(all, variable, at)?.attributes ?? {},
    })) ?? []
  ).sort((a, b) => Number(a.single) - Number(b.single));
  const long = axes.filter(({ single }) => !single);
  const axis = axes.find(({ name }) => name === time) ??
    axes.find(({ attributes }) => isCfTime(attributes()) || attributes().axis === "T") ??
    axes.find(({ name }) => TIME_AXIS.test(name)) ??
    (long.every(({ name }) => name === long[0].name) ? long[0] : undefined);
  return axis?.name;
}

/** The variables that are data, with a warning of those that are passed over. */
function defaultVariables(all: Variable[], warnings: string[]): Variable[] {
  const ragged = all.find((variable) =>
    variable.attributes.sample_dimension && sizeOf(variable) > 1 ||
    variable.attributes.instance_dimension
  );
  if (ragged) {
    throw new CisternError(
      `it is a ragged array, in which ${show(ragged.name)} tells the series apart. That is not ` +
        "read: save it with a dimension for the series, or as a long table.",
    );
  }
  const found = dataAmong(all);
  const data = found.filter(({ passedOver }) => passedOver === undefined);
  const reason = found.find(({ passedOver }) => passedOver)?.passedOver;
  if (reason && data.every(({ textual }) => textual)) throw new CisternError(reason);
  if (reason) warnings.push(reason);
  return data;
}

/** The variables asked for, the only one, or those that can stand side by side. */
export function chooseVariables(all: Variable[], options: ReadOptions): VariableChoice {
  const warnings: string[] = [];
  const asked = askedFor(all, options);
  const data = asked ?? defaultVariables(all, warnings);
  if (data.every(({ textual }) => textual)) {
    throw new CisternError(
      `it has no array of numbers${all.length ? `, only ${listing(all)}` : ""}.`,
    );
  }
  const dimension = timeDimension(all, data, options);
  if (dimension === undefined && data.every(({ dimensions }) => dimensions)) {
    throw new CisternError(
      `it has no axis of time. Its variables are ${listing(all)}. To take another axis as time, ` +
        `name it, as in ${setting("time", baseName(data[0].dimensions![0]))}.`,
    );
  }
  const withAxes = data.map((variable): Chosen => {
    const { shape, dimensions } = variable;
    const axis = dimension === undefined
      ? Math.max(0, shape.findIndex((length) => length > 1))
      : dimensions?.map(baseName).indexOf(dimension) ?? -1;
    return { ...variable, axis };
  });
  const chosen = asked ? withAxes : withAxes.filter(({ axis }) => axis >= 0);
  const lengths = new Set(chosen.map(({ shape, axis }) => shape[axis]));
  // Along an unlimited dimension, NetCDF 4 stores each variable only as far as it was written.
  const paths = new Set(chosen.map(({ dimensions, axis }) => dimensions?.[axis]));
  const aligned = lengths.size === 1 || paths.size === 1 && chosen[0].netcdf;
  const fields = chosen.filter((variable) => !isVector(variable)).length;
  const tooMany = fields > 1 || fields > 0 && dimension !== undefined && chosen.length > 1;
  if (!aligned || lengths.has(undefined!) || !asked && tooMany) {
    throw noTable(data, chosen.find(({ textual }) => !textual) ?? data[0]);
  }
  const otherTimes = withAxes.filter((variable) =>
    variable.axis < 0 &&
    variable.shape.some((_, at) => isCfTime(coordinateOf(all, variable, at)?.attributes ?? {}))
  );
  if (otherTimes.length) warnings.push(`left out ${listing(otherTimes)}, with other times.`);
  if (chosen.length > 1 && options.array === undefined && !options.columns) {
    warnings.push(`the variables ${show(chosen.map(({ name }) => name))} were put side by side.`);
  }
  return { chosen, dimension, warnings };
}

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
function cellColumns(
  all: Variable[],
  variable: Chosen,
  name: string,
  warnings: string[],
): TypedColumn[] {
  const { shape, axis, columnMajor, textual } = variable;
  const strides = shape.map((_, at) =>
    cellsIn(columnMajor ? shape.slice(0, at) : shape.slice(at + 1))
  );
  const axes = [...shape.keys()].filter((at) => at !== axis && shape[at] > 1);
  const lengths = axes.map((at) => shape[at]);
  const [rows, cells] = [shape[axis] ?? 1, cellsIn(lengths)];
  const stride = strides[axis] ?? 0;
  if (!variable.dimensions && cells > Math.max(WIDE, rows)) {
    const turned = setting("array", `${variable.name}.T`);
    const remark = `${show(variable.name)} has ${rows} rows of ${cells} columns, and rows are ` +
      `taken as time steps. If its last axis is time, set ${turned}.`;
    if (cells > MAX_COLUMNS) throw new CisternError(remark);
    warnings.push(remark);
  }
  const [valueAt, nameOf] = [valuesIn(variable), cellNamer(all, variable, axes)];
  const columns: TypedColumn[] = [];
  for (let cell = 0; cell < cells && rows > 0; cell++) {
    const indices = axes.map((at, k) =>
      Math.floor(cell / cellsIn(lengths.slice(k + 1))) % shape[at]
    );
    const start = indices.reduce((sum, index, at) => sum + index * strides[axes[at]], 0);
    const at = (row: number): number | string => row < rows ? valueAt(start + row * stride) : NaN;
    let first = 0;
    while (cells > 1 && first < rows && Number.isNaN(at(first))) first++;
    if (first < rows) columns.push({ name: name + nameOf(cell, indices), textual, at });
    if (columns.length > MAX_COLUMNS) {
      throw new CisternError(
        `${show(variable.name)} has ${cells} cells at each time ` +
          `(${lengths.join(" × ")}), and a table has at most ` +
          `${MAX_COLUMNS} columns. Save a region, or a coarser grid.`,
      );
    }
  }
  if (columns.length < cells && rows > 0) {
    const empty = counted(cells - columns.length, "cell");
    warnings.push(`left out ${empty} of ${show(name)} that never had a value.`);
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
): TypedColumn {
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
    cellColumns(all, variable, distinct ? names[at] : variable.name, warnings)
  );
  if (time) columns.push(time);
  else if (dimension !== undefined && options.time === dimension) {
    columns.push({ name: dimension, at: (row) => row, declared: { axis: true } });
  }
  return typedTable(columns, rows, options, warnings);
}
