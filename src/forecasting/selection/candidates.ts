/** The table of what `autoForecast` tries, and the rows that a user adds to it. */
import { asModel } from "../../evaluation/mod.ts";
import { checkFeatures, heldFunction, type Model, resolveOptions } from "../../models/mod.ts";
import type { Series } from "../../series/mod.ts";
import { checkCandidateList, type CustomCandidate, type ModelCandidate } from "../options.ts";
import { CANDIDATE_NAMES, type CandidateName } from "./candidate_names.ts";
import * as direct from "./direct_candidates.ts";
import * as free from "./free_run_candidates.ts";
import {
  exogenousNames,
  forecasterFit,
  modelFit,
  sharedOptions,
  type Task,
  type Variant,
} from "./task.ts";

/** A row of the table. */
export interface Candidate {
  /** Rows that share a name are the cheaper and the costlier forms of one method. */
  name: string;
  /**
   * How it depends on the series' own past. Rows of one family enter a round together. A row with
   * none is always tried, and bars none.
   */
  family?: "linear" | "nonlinear";
  /** The family whose results decide whether it is tried, if that is not its own. */
  follows?: "linear" | "nonlinear";
  /** Which round it belongs to. `race` says what a family must show to reach each. */
  cost: "low" | "medium" | "high";
  /** The fewest rows before the backtest on which it is tried. */
  minRows?: number;
  /** Whether it treats each column by itself, and so has no part in a joint model. */
  perColumn?: boolean;
  /** For a costly search, its cheap forerunner. If that has clearly lost, it is not begun. */
  refines?: string;
  /** Whether `nodes: 0` leaves it out. */
  hasReservoir?: boolean;
  variants(task: Task): Variant[] | Promise<Variant[]>;
}

// deno-fmt-ignore
const TABLE: (Candidate & { name: CandidateName })[] = [
  { name: "exact repeat",           family: "linear",    cost: "low",                                      variants: direct.exactRepeat },
  { name: "persistence",            family: "linear",    cost: "low",                  perColumn: true,    variants: direct.persistence },
  { name: "seasonal naive",         family: "linear",    cost: "low",                  perColumn: true,    variants: direct.seasonalNaive },
  { name: "recent level",           family: "linear",    cost: "low",                  perColumn: true,    variants: direct.recentLevel },
  { name: "recent level",           family: "linear",    cost: "low",                  perColumn: true,    variants: direct.zero },
  { name: "autoregression",         family: "linear",    cost: "low",    minRows: 12,                      variants: direct.shortAutoregressions },
  { name: "autoregression",         family: "linear",    cost: "low",    minRows: 120,                     variants: free.drivenAutoregression },
  { name: "polynomial",             family: "nonlinear", cost: "low",    minRows: 120,                     variants: free.lowPolynomial },
  { name: "default reservoir",      family: "nonlinear", cost: "low",    minRows: 40,  hasReservoir: true, variants: free.smallDefaultReservoir },
  { name: "denoising model",        family: "nonlinear", cost: "low",    minRows: 40,                      variants: free.quadraticFlow },
  { name: "exponential smoothing",  family: "linear",    cost: "medium",               perColumn: true,    variants: direct.exponentialSmoothing },
  { name: "Theta",                  family: "linear",    cost: "medium",               perColumn: true,    variants: direct.theta },
  { name: "autoregression",         family: "linear",    cost: "medium", minRows: 30,                      variants: direct.longAutoregressions },
  { name: "autoregression",         family: "linear",    cost: "medium", minRows: 500,                     variants: direct.robustAutoregression },
  { name: "reservoir",              family: "linear",    cost: "medium", minRows: 40,  hasReservoir: true, variants: direct.inputReservoirs },
  { name: "autoregression",         family: "linear",    cost: "medium",                                   variants: direct.recursiveAutoregression },
  { name: "nearest neighbour",      family: "nonlinear", cost: "medium", minRows: 30,                      variants: direct.nearestNeighbor },
  { name: "reservoir",              family: "nonlinear", cost: "medium", minRows: 90,  hasReservoir: true, follows: "linear", variants: direct.directReservoirs },
  { name: "polynomial",             family: "nonlinear", cost: "high",   minRows: 120,                     variants: free.highPolynomials },
  { name: "default reservoir",      family: "nonlinear", cost: "high",   minRows: 40,  hasReservoir: true, variants: free.fullDefaultReservoir },
  { name: "free-running reservoir", family: "nonlinear", cost: "high",   minRows: 120, hasReservoir: true, variants: free.reservoirGrid },
  { name: "tuned reservoir",        family: "nonlinear", cost: "high",   minRows: 120, hasReservoir: true, refines: "default reservoir", variants: free.tunedReservoirs },
  { name: "denoising model",        family: "nonlinear", cost: "high",   minRows: 40,                      refines: "default reservoir", variants: free.denoisingModel },
];

/** The only candidate of `model: "esn"`. */
export const SINGLE_NETWORK: Candidate = {
  name: "network",
  cost: "low",
  variants: free.singleNetwork,
};

function customCandidate(name: string, given: CustomCandidate): Candidate {
  const variants = (task: Task): Variant[] => {
    const { steps, seasons, seed } = task, exogenous = exogenousNames(task);
    // It is given copies, so that it cannot alter what the others learn from.
    const fit = (x: Series): ReturnType<typeof given.fit> =>
      given.fit(x.slice(), { steps, seasons: [...seasons], exogenous: [...exogenous], seed });
    const model = async (x: Series): Promise<Model> =>
      asModel(await fit(x), { name, history: x, exogenous, refit: fit });
    return [{ name, isCustom: true, keepsRows: true, fit: forecasterFit(task, model) }];
  };
  return { name, cost: "low", variants };
}

function modelCandidate({ name, kind, options }: Required<ModelCandidate>): Candidate {
  const settings = resolveOptions(kind, options);
  const members = settings.models?.map((member) => member.options) ?? [settings];
  const nodes = Math.max(...members.map((member) => member.nodes));
  checkFeatures(nodes + 1);
  const variants = (task: Task): Variant[] => [{
    name,
    hasReservoir: nodes > 0,
    runsFree: !(settings.horizon! > 1),
    isCustom: heldFunction(settings) !== null,
    fit: modelFit(task, kind, () => ({ ...sharedOptions(task), ...options })),
  }];
  return { name, cost: "low", variants };
}

/** The rows that `candidates` asks for. A user's own come first, so that all of them are tried. */
export function checkCandidates(given: unknown = CANDIDATE_NAMES): Candidate[] {
  const entries = checkCandidateList(given, [...new Set(TABLE.map(({ name }) => name))]);
  const own = entries.filter((entry) => typeof entry !== "string").map((entry, at, all) => {
    const number = all.slice(0, at + 1).filter(({ name }) => name === entry.name).length;
    const name = number > 1 ? `${entry.name} ${number}` : entry.name;
    return "fit" in entry ? customCandidate(name, entry) : modelCandidate({ ...entry, name });
  });
  return [...own, ...TABLE.filter(({ name }) => entries.includes(name))];
}
