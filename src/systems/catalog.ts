import * as flows from "./flows.ts";
import { checkChoice, randomStream } from "../support/mod.ts";
import { kuramotoSivashinsky } from "./kuramoto_sivashinsky.ts";
import { mackeyGlass } from "./mackey_glass.ts";
import { henon, narma } from "./maps.ts";
import type { System, SystemKind, SystemParameters } from "./system.ts";

const SYSTEMS: Readonly<Record<string, System>> = {
  lorenz: flows.lorenz,
  lorenz_modified: flows.lorenzModified,
  roessler: flows.roessler,
  chen: flows.chen,
  chua: flows.chua,
  thomas: flows.thomas,
  rucklidge: flows.rucklidge,
  ueda: flows.ueda,
  rabinovich_fabrikant: flows.rabinovichFabrikant,
  lorenz96: flows.lorenz96,
  kuramoto_sivashinsky: kuramotoSivashinsky,
  mackey_glass: mackeyGlass,
  henon,
  narma,
};

/** The names of the built-in systems. */
export const SYSTEM_NAMES: readonly string[] = Object.freeze(Object.keys(SYSTEMS));

/** A name without case, accents or punctuation, so that "Rössler" and "Lorenz-96" are found. */
const spelling = (name: string) => name.normalize("NFD").toLowerCase().replace(/[^a-z0-9]/g, "");

const SPELLINGS = new Map([
  ...SYSTEM_NAMES.map((name) => [spelling(name), name] as const),
  ["lorenz63", "lorenz"],
  ["modlorenz", "lorenz_modified"],
  ["modifiedlorenz", "lorenz_modified"],
  ["rossler", "roessler"],
  ["ks", "kuramoto_sivashinsky"],
  ["narma10", "narma"],
]);

/** The built-in system that `name` or a synonym stands for, with its usual name. */
export function findSystem(name: string): System & { name: string } {
  const usual = checkChoice("system", SPELLINGS.get(spelling(String(name))) ?? name, SYSTEM_NAMES);
  return { ...SYSTEMS[usual], name: usual };
}

/** A built-in system at its default parameters. */
export interface SystemInfo {
  /** Its name in {@link SYSTEM_NAMES}. */
  name: string;
  /** How it advances. */
  kind: SystemKind;
  /** The default time between rows. */
  dt: number;
  /** The number of columns. */
  dims: number;
  /** The names of the columns. */
  columns: string[];
  /** The default parameters. */
  parameters: SystemParameters;
  /** Whether its equations are differentiable everywhere. */
  smooth: boolean;
  /** The largest Lyapunov exponent per unit of time; null for a task driven by random input. */
  lyapunovExponent: number | null;
}

/** Describes a built-in system. `steps · dt · lyapunovExponent` is a span in Lyapunov times. */
export function systemInfo(name: string): SystemInfo {
  const { begin, transient: _, ...system } = findSystem(name);
  const parameters = { ...system.parameters };
  const { columns } = begin({ parameters, given: {}, dt: system.dt, random: randomStream(0, "") });
  return { ...system, parameters, dims: columns.length, columns: [...columns] };
}
