/** Turns what a user wrote into the complete, checked settings that a model records. */
import { checkKeys, CisternError, randomStream, show } from "../../support/mod.ts";
import { checkConsistency } from "./consistency.ts";
import { LAYER } from "./declarations.ts";
import { KIND_OPTIONS, MODEL_KINDS, type ModelKind, OPTIONS, ownOptions } from "./kinds.ts";
import { PEER_NAMES } from "./peer_names.ts";
import { defaultOf, RIVALS, type Settings, type Values } from "./settings.ts";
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

function checkNames(kind: ModelKind, options: unknown): void {
  checkKeys(kind, options, Object.keys(KIND_OPTIONS[kind]), HINTS);
  for (const [list, known] of Object.entries({ reservoirs: ownOptions(kind), layers: LAYER })) {
    const entries = (options as Values)[list];
    for (const each of Array.isArray(entries) ? entries : []) {
      checkKeys(`An entry of ${list}`, each, Object.keys(known), PEER_NAMES);
    }
  }
}

/** Each given option by itself: the schema of them all takes milliseconds to prepare. */
function parsed(kind: ModelKind, options: Values): Values {
  const values: Values = {};
  for (const [name, { schema }] of Object.entries(KIND_OPTIONS[kind])) {
    if (options[name] === undefined) continue;
    const { data, error } = schema.safeParse(options[name]);
    const [issue] = error?.issues ?? [];
    if (issue) throw new CisternError(`${[name, ...issue.path].join(".")} ${issue.message}`);
    values[name] = data;
  }
  return values;
}

function canonical(options: Values): Values {
  const given: Values = {};
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const { rivals, canonical: rewrite } = OPTIONS[name];
    const rival = rivals?.find((other) => options[other] !== undefined);
    if (rival) {
      throw new CisternError(
        `Give ${name} or ${rival}, not both: got ${show(value)} and ${show(options[rival])}`,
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
  checkNames(kind, options);
  const { quadratic, ...given } = canonical(parsed(kind, options as Values)) as Partial<Settings>;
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
  ) => [name, known[name] ?? (displaced.includes(name) ? undefined : defaultOf(option, given))]);
  const settings: Settings = Object.fromEntries(
    complete.filter(([, value]) => value !== undefined),
  );
  if (kind === "CombinedModel") return { ...settings, models: resolveModels(settings) };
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
