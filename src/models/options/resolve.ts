/** Turns what a user wrote into the complete, checked settings that a model records. */
import { checkNetworkOptions } from "../../networks/mod.ts";
import { CisternError, randomStream, show } from "../../support/mod.ts";
import { checkOptions } from "../../support/options.ts";
import { LAYER, NO_RESERVOIR, SINGLE_ESN } from "./declarations.ts";
import {
  layerEquations,
  parameterName,
  whyParameterIsIdle,
  withNamedParameters,
} from "./equations.ts";
import { featureNeeds } from "./features.ts";
import {
  type AnyOptions,
  KIND_OPTIONS,
  MODEL_KINDS,
  type ModelKind,
  OPTIONS,
  ownOptions,
} from "./kinds.ts";
import { checkSize } from "./limits.ts";
import { reservoirCount } from "./neighborhoods.ts";
import { PEER_NAMES } from "./peers.ts";
import { rowFeatures, transformSteps } from "./row_options.ts";
import { type IdleRule, optionRules } from "./rules.ts";
import {
  allLayerSettings,
  defaultValue,
  distinctSettings,
  layerSettings,
  type OwnSettings,
  RIVALS,
  type Settings,
  totalNodes,
  type Values,
} from "./settings.ts";
import { impliedNodes } from "./weights.ts";

/** Advice on options that a constructor may be given by mistake. */
const MISPLACED = Object.fromEntries(
  ["syncSteps", "targets", "trainer", "times", "dt", "workers", "batchSize"]
    .map((name) => [name, "Give it to train()."]),
);

/** Advice on every name that a class may not know. */
const HINTS = {
  ...Object.fromEntries(
    MODEL_KINDS.toReversed().flatMap((other) =>
      Object.entries(KIND_OPTIONS[other])
        .map(([name, option]) => [name, option.elsewhere ?? `It is an option of ${other}.`])
    ),
  ),
  ...PEER_NAMES,
  ...MISPLACED,
};

const HINTS_WITHOUT_RESERVOIR = {
  ...HINTS,
  ...Object.fromEntries(
    Object.keys(KIND_OPTIONS.ESN).map((name) => [name, `It is an option of ESN; ${SINGLE_ESN}.`]),
  ),
};

function checkGiven(kind: ModelKind, options: unknown): Values {
  const own = KIND_OPTIONS[kind];
  const hints = own.nodes === NO_RESERVOIR.nodes ? HINTS_WITHOUT_RESERVOIR : HINTS;
  for (const [list, known] of Object.entries({ reservoirs: ownOptions(kind), layers: LAYER })) {
    const entries = list in own && (options as Values | null)?.[list];
    for (const [at, each] of Array.isArray(entries) ? entries.entries() : []) {
      checkOptions(`An entry of ${list}`, each, optionRules(known), PEER_NAMES, `${list}.${at}.`);
    }
  }
  return checkOptions(kind, options as Values, optionRules(own), hints);
}

function canonical(options: Values): Values {
  const given: Values = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const { rivals, canonical: rewrite } = OPTIONS[name];
    const rival = rivals?.find((other) => options[other] !== undefined);
    if (rival) {
      const advice = rival === "driver" ? ". Give the node as equations, and no driver." : "";
      throw new CisternError(
        `Give ${name} or ${rival}, not both: got ${show(value)} and ${show(options[rival])}` +
          advice,
      );
    }
    const own = rewrite ? rewrite(value) : value;
    if (own !== undefined) given[name] = own;
  }
  for (const list of ["reservoirs", "layers"]) {
    if (Array.isArray(given[list])) given[list] = given[list].map(canonical);
  }
  return given;
}

/** Checks `options` for a model of `kind`, and completes them. Nothing is drawn but the seed. */
export function resolveOptions(kind: ModelKind, options: unknown): Settings {
  return withNamedParameters(options, (whole) => resolveWhole(kind, whole), allLayerSettings);
}

function resolveWhole(kind: ModelKind, options: unknown): Settings {
  const { quadratic, ...given } = canonical(checkGiven(kind, options)) as Partial<Settings>;
  if (quadratic) {
    // The ORC preset names the plain features, and ORC's flag is meant to replace them.
    if (![undefined, "linear_r", "quadratic"].includes(given.features as string)) {
      throw new CisternError(
        `quadratic: true replaces the features, so it cannot go with ${show(given.features)}`,
      );
    }
    given.features = "quadratic";
  }
  const [weights = {}] = [given.weights ?? []].flat();
  const known: Values = { nodes: impliedNodes(weights), ...given };
  const displaced = RIVALS.filter(([, rival]) => rival in given).map(([name]) => name);
  const complete = Object.entries(KIND_OPTIONS[kind]).map((
    [name, option],
  ) => [name, known[name] ?? (displaced.includes(name) ? undefined : defaultValue(option, given))]);
  const settings: Settings = Object.fromEntries(
    complete.filter(([, value]) => value !== undefined),
  );
  if (kind === "CombinedModel") return { ...settings, models: resolveModels(settings) };
  if ("forecaster" in KIND_OPTIONS[kind]) {
    if (settings.forecaster) return settings;
    throw new CisternError(`A ${kind} needs a fitted forecaster. Use asModel(), or a baseline.`);
  }
  checkConsistency(kind, settings, given.nodes);
  return settings;
}

function resolveModels({ models, seed }: Settings): Settings["models"] {
  if (!models) throw new CisternError("CombinedModel needs models, a list of them, and got none");
  return models.map(({ kind = "ESN", options, ...rest }, at) => {
    const own = { seed: randomStream(seed, `model ${at}`).below(2 ** 31), ...options as object };
    try {
      return { kind, options: resolveOptions(kind, own), ...rest };
    } catch (error) {
      throw error instanceof CisternError
        ? new CisternError(`models.${at}: ${error.message}`)
        : error;
    }
  });
}

/** Refuses a list that has not an entry for each reservoir, or is for chunks that share everything. */
export function checkOnePerReservoir(
  settings: Settings,
  name: string,
  { length }: readonly unknown[],
): void {
  const count = reservoirCount(settings);
  if (settings.sharedReadout) {
    throw new CisternError(`With sharedReadout all chunks are alike, so ${name} cannot be a list`);
  }
  if (length === count) return;
  throw new CisternError(`${name} has ${length} entries, but there are ${count} reservoirs`);
}

/** The rules that concern several options at once. */
function checkConsistency(kind: ModelKind, settings: Settings, givenNodes?: number): void {
  if (kind === "LocalESN" && !settings.chunks && !settings.neighborhoods) {
    throw new CisternError("LocalESN needs either neighborhoods or chunks, and got neither");
  }
  if (settings.ridgePerOutput && settings.sharedReadout) {
    throw new CisternError(
      "With sharedReadout one readout gives the outputs of every chunk, so it cannot go with " +
        "ridgePerOutput",
    );
  }
  for (const name of ["weights", "reservoirs"] as const) {
    if (Array.isArray(settings[name])) checkOnePerReservoir(settings, name, settings[name]);
  }
  for (const name of Object.keys(settings)) {
    const { needs } = OPTIONS[name];
    if (!needs || needs in settings) continue;
    throw new CisternError(`${name} applies only together with ${needs}, which was not given`);
  }
  const all = distinctSettings(settings);
  checkSize(all.map(totalNodes), reservoirCount(settings));
  transformSteps(settings);
  for (const [index, own] of all.entries()) {
    // Listed weights may differ in size, and the model's nodes are then the first reservoir's.
    const asked = settings.reservoirs?.[index].nodes ?? (index === 0 ? givenNodes : undefined);
    if (asked !== undefined && asked !== own.nodes) {
      throw new CisternError(`nodes is ${asked}, but the weights are for ${own.nodes} nodes`);
    }
    layerSettings(own).forEach((layer, at) => {
      checkLayer(kind, layer);
      if (!layer.weights.feedback || settings.feedback && at === 0) return;
      throw new CisternError("weights.feedback is for the first layer of a model with feedback");
    });
    if (own.ridge === "auto" && settings.ridge !== "auto") {
      throw new CisternError(
        `One reservoir's ridge cannot be "auto" while the model's is ${settings.ridge}`,
      );
    }
    if (kind === "ContinuousESN" && featureNeeds(own.featureMaps).length) {
      throw new CisternError(
        'A ContinuousESN reads its own input back at the same instant, so "extended" features ' +
          'would only copy it. Use "output_bias".',
      );
    }
  }
}

function checkLayer(kind: ModelKind, own: OwnSettings): void {
  const { nodes, weights } = own;
  if (nodes === 0) {
    const seesRows = kind === "NVAR" || own.transform || rowFeatures(own).length > 0;
    if (seesRows && !own.layers && !own.driver && !own.feedback && !layerEquations(own)) return;
    throw new CisternError(
      "nodes must be a whole number of at least 1, got 0. Only a model with delays, seasons or a " +
        "transform, and with no layers or feedback, can do without a reservoir.",
    );
  }
  if (!weights.network) checkNetworkOptions(own);
  if (own.activation === "tanh_simple" && weights.bias?.some((value) => value !== 0)) {
    throw new CisternError('tanh_simple has no bias, so weights.bias needs activation "tanh_bias"');
  }
  if (weights.orthogonal && !own.proximity) {
    throw new CisternError("weights.orthogonal is O of the ES2N update, which needs proximity");
  }
  const { tree } = layerEquations(own) ?? {};
  if (tree && own.proximity) {
    throw new CisternError(
      `proximity needs one of the tanh activations, got ${show(own.activation)}`,
    );
  }
  for (const name of tree?.parameters ?? []) {
    const values = own.parameters![name];
    if (!Array.isArray(values) || values.length === nodes) continue;
    throw new CisternError(
      `parameters.${name} must have a value for each of the ${nodes} nodes, got ${values.length}`,
    );
  }
}

/** Why the option `name`, or a parameter as a search names it, could change no trained model. */
export function whyIdle(settings: Settings, name: string): string | undefined {
  const [layers, parameter] = [allLayerSettings(settings), parameterName(name)];
  if (parameter !== undefined) return whyParameterIsIdle(parameter, layers);
  const { idle = [] } = OPTIONS[name] ?? {};
  const whys = layers.map((own) => idle.map((rule) => rule(own as never)).find(Boolean));
  return whys.every(Boolean) ? String(whys[0]) : undefined;
}

/** Whether some layer of a single model has equations. */
export function hasEquations(settings: Settings): boolean {
  return allLayerSettings(settings).some(layerEquations);
}

/** The parameters that no equations name, and those that `given` names singly but in vain. */
function idleParameters(layers: OwnSettings[], given: AnyOptions): { name: string; why: string }[] {
  const named = layers.flatMap((own) => layerEquations(own)?.tree.parameters ?? []);
  const unnamed = layers.filter(layerEquations).flatMap(({ parameters = {} }) =>
    Object.keys(parameters)
  )
    .filter((name) => !named.includes(name));
  const single = Object.keys(given).flatMap((option) => parameterName(option) ?? []);
  return [...new Set([...unnamed, ...single])].flatMap((name) => {
    const why = whyParameterIsIdle(name, layers);
    return why ? [{ name: `parameters.${name}`, why }] : [];
  });
}

/** A sentence for each option that was asked for in `given`, yet acts on no reservoir. */
export function idleOptions(settings: Settings, given: AnyOptions): string[] {
  const layers = allLayerSettings(settings);
  const all = layers as never as Parameters<IdleRule>[0][];
  // `model.options` holds these among other defaults that nobody asked for.
  const recorded = ["seed", "standardize", "noise", "precision", "mixRatio"]
    .every((name) => name in given);
  const reasons = Object.entries(OPTIONS).flatMap(([name, option]) => {
    const { idle = [] } = option;
    const named = !recorded && given[name as keyof AnyOptions] !== undefined;
    const asking = all.filter((own) =>
      idle.length && own[name] !== undefined && (named || own[name] !== defaultValue(option, own))
    );
    return idle.map((rule) => asking.map((own) => rule(own)))
      .filter((whys) => whys.length && whys.every(Boolean)).map(([why]) => ({ name, why }));
  });
  reasons.push(...idleParameters(layers, given));
  return [...Map.groupBy(reasons, ({ why }) => why)].map(([why, idle]) =>
    `${idle.map(({ name }) => name).join(", ")} will have no effect, because ${why}`
  );
}
