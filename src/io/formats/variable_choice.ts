/** Chooses among the named arrays of MATLAB, HDF5 and NetCDF files, and finds their time. */
import { CisternError, show, suggestion } from "../../support/mod.ts";
import { type ReadOptions, setting } from "../../series/mod.ts";
import { type Attributes, isCfTime } from "./cf.ts";

/** A named array, not yet read. */
export interface Variable {
  /** With its groups or structs before it. */
  name: string;
  shape: number[];
  /** The name of each axis, where the format has such. */
  dimensions?: string[];
  /** Whether the first axis changes fastest in the values, as in MATLAB. */
  columnMajor?: boolean;
  textual?: boolean;
  /** The size of a stored integer. */
  bits?: number;
  attributes: Attributes;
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
}

const MOST_LISTED = 20;
const TIME_AXIS =
  /^(?:t|(?:.*_)?(?:time|date)s?(?:_.*)?|datetime|timestamp|(?:time)?steps?|samples?|frames?|years?|months?|days?|hours?)$/i;

/** How many values a variable has. */
export const sizeOf = ({ shape }: Variable): number =>
  shape.reduce((size, length) => size * length, 1);
/** The name without its groups. */
export const shortName = ({ name }: Variable): string => name.slice(name.lastIndexOf("/") + 1);

const isVector = (variable: Variable): boolean => variable.shape.includes(sizeOf(variable));

function listing(variables: Variable[]): string {
  const listed = variables.slice(0, MOST_LISTED).map(({ name, shape, dimensions }) =>
    `${show(name)} (${
      shape.map((length, at) => dimensions ? `${dimensions[at]}: ${length}` : length).join(" × ")
    })`
  );
  const more = variables.length > MOST_LISTED ? ` and ${variables.length - MOST_LISTED} more` : "";
  return listed.join(", ") + more;
}

/** The variable that gives the positions along an axis: one of its name, or else its dates. */
export function coordinateOf(all: Variable[], dimension: string): Variable | undefined {
  const along = all.filter(({ dimensions }) =>
    dimensions?.length === 1 && dimensions[0] === dimension
  );
  const own = along.find((variable) => shortName(variable) === dimension);
  return own && isCfTime(own.attributes)
    ? own
    : along.find(({ attributes }) => isCfTime(attributes)) ?? own;
}

/** The variables that are data: no scalars, coordinates, or bounds of coordinates. */
function dataAmong(all: Variable[]): Variable[] {
  const auxiliary = new Set(
    all.flatMap(({ attributes: { bounds, climatology, coordinates } }) =>
      [bounds, climatology, coordinates].join(" ").split(/\s+/)
    ),
  );
  return all.filter((variable) => {
    const { dimensions, textual } = variable;
    const coordinate = dimensions?.length === 1 && coordinateOf(all, dimensions[0]) === variable;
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
  const lengths = new Map(
    data.flatMap(({ dimensions, shape }) =>
      dimensions?.map((name, at) => [name, shape[at]] as const) ?? []
    ),
  );
  const names = [...lengths.keys()].sort((a, b) =>
    Number(lengths.get(a) === 1) - Number(lengths.get(b) === 1)
  );
  const long = names.filter((name) => lengths.get(name) !== 1);
  const attributesOf = (name: string): Attributes => coordinateOf(all, name)?.attributes ?? {};
  return names.find((name) => name === time) ??
    names.find((name) => isCfTime(attributesOf(name)) || attributesOf(name).axis === "T") ??
    names.find((name) => TIME_AXIS.test(name)) ?? (long.length === 1 ? long[0] : undefined);
}

/** The variables asked for, the only one, or those that can stand side by side. */
export function chooseVariables(all: Variable[], options: ReadOptions): VariableChoice {
  const asked = askedFor(all, options);
  const data = asked ?? dataAmong(all);
  if (data.every(({ textual }) => textual)) {
    throw new CisternError(
      `it has no array of numbers${all.length ? `, only ${listing(all)}` : ""}.`,
    );
  }
  const dimension = timeDimension(all, data, options);
  if (dimension === undefined && data.every(({ dimensions }) => dimensions)) {
    throw new CisternError(
      `it has no axis of time. Its variables are ${listing(all)}. To take another axis as time, ` +
        `name it, as in ${setting("time", data[0].dimensions![0])}.`,
    );
  }
  const withAxes = data.map((variable): Chosen => {
    const { shape, dimensions } = variable;
    const axis = dimension === undefined
      ? Math.max(0, shape.findIndex((length) => length > 1))
      : dimensions?.indexOf(dimension) ?? -1;
    return { ...variable, axis };
  });
  const chosen = asked ? withAxes : withAxes.filter(({ axis }) => axis >= 0);
  const lengths = new Set(chosen.map(({ shape, axis }) => shape[axis]));
  const fields = chosen.filter((variable) => !isVector(variable)).length;
  const tooMany = fields > 1 || fields > 0 && dimension !== undefined && chosen.length > 1;
  if (lengths.size === 1 && !lengths.has(undefined!) && (asked || !tooMany)) {
    return { chosen, dimension };
  }
  const example = chosen.find(({ textual }) => !textual) ?? data[0];
  throw new CisternError(
    `it has the variables ${listing(data)}, which do not make one table. Choose one, or several ` +
      `of one length, as in ${setting("array", example.name)}.`,
  );
}
