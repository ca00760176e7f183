/** Chooses among the named arrays of MATLAB, HDF5 and NetCDF files, and finds their time. */
import { CisternError, show, suggestion } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../../series/mod.ts";
import { isCfTime, type Storage } from "./cf.ts";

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
export interface Chosen extends Variable {
  axis: number;
}

/** The variables that make a table. */
export interface VariableChoice {
  chosen: Chosen[];
  /** The name of their common axis of time, where axes have names. */
  dimension?: string;
  warnings: string[];
}

const MOST_LISTED = 20;
const TIME_AXIS =
  /^(?:t|(?:.*_)?(?:time|date)s?(?:_.*)?|datetime|timestamp|(?:time)?steps?|samples?|frames?|years?|months?|days?|hours?)$/i;

/** How many values a variable has. */
export const sizeOf = ({ shape }: Variable): number =>
  shape.reduce((size, length) => size * length, 1);
/** The name without its groups. */
export const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
const shortName = ({ name }: Variable): string => baseName(name);
const groupName = ({ name }: Variable): string => name.slice(0, name.lastIndexOf("/") + 1);

const isVector = (variable: Variable): boolean => variable.shape.includes(sizeOf(variable));

/** Variables with their shapes, for a message. */
export function listing(variables: Variable[]): string {
  const listed = variables.slice(0, MOST_LISTED).map(({ name, shape, dimensions }) =>
    `${show(name)} (${
      shape.map((length, at) => dimensions ? `${baseName(dimensions[at])}: ${length}` : length)
        .join(" × ")
    })`
  );
  const more = variables.length > MOST_LISTED ? ` and ${variables.length - MOST_LISTED} more` : "";
  return listed.join(", ") + more;
}

/** The error for variables that cannot stand side by side. */
export function noTable(variables: Variable[], example: Variable): CisternError {
  return new CisternError(
    `it has the variables ${listing(variables)}, which do not make one table. Choose one, or ` +
      `several with the same rows, as in ${setting("array", example.name)}.`,
  );
}

/**
 * The variable that gives the positions along an axis of `variable`: one of the axis' name, or else
 * its dates. That of the nearest group counts, as the CF conventions say.
 */
export function coordinateOf(
  all: Variable[],
  variable: Variable,
  axis: number,
): Variable | undefined {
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
  throw new CisternError(
    `it has no variable ${show(key)} among ${listing(all)}.${
      suggestion(key, all.map(({ name }) => name))
    }`,
  );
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
