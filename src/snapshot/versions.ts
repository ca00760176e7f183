/**
 * Which format version a model needs. Each only adds to the one before, and a file has the lowest
 * that holds it. The lists of names are those of the releases that wrote them, and never grow.
 */
import {
  type AnyOptions,
  isTanhActivation,
  type ModelParts,
  type ModelStructure,
} from "../models/mod.ts";
import { spellingNeedsFormat3 } from "../series/mod.ts";

/** The latest version. */
export const FORMAT_VERSION = 3;

export const FIRST_KINDS = ["ESN", "LocalESN", "EnsembleESN", "ContinuousESN"] as const;

const FIRST_NAMES = new Set(`nodes degree density spectralRadius topology rewiring networkAttempts
  inputScale inputLayout activation biasScale bias mixRatio features ridge leakRate seed standardize
  noise weights network input exogenous precision chunks locality periodic sharedReadout
  neighborhoods trainCoreOnly reservoirs members timeConstant solver rtol atol
  substeps`.split(/\s+/));

const TOPOLOGIES = "erdos_renyi scale_free small_world directed fixed_in_degree ring".split(" ");

/** Whether a release that knows only format 1 can open the model. */
export function fitsFirstFormat({ kind, options, structure }: ModelParts): boolean {
  const groups = [options, options.reservoirs ?? [], options.weights ?? []].flat();
  const known = (groups as Record<string, unknown>[]).every((group) =>
    Object.keys(group).every((name) => FIRST_NAMES.has(name)) &&
    TOPOLOGIES.includes(group.topology as string ?? TOPOLOGIES[0])
  );
  return known && FIRST_KINDS.some((each) => each === kind) && !structure?.calibration &&
    !structure?.learning;
}

const SECOND_NAMES = new Set([
  ...FIRST_NAMES,
  ...`models combine bounds transform seasons delays polynomial increments horizon
  knowledge intercept jumpSize jumpWeight inputScales driver quadratic leakRange
  proximity layers`.split(/\s+/),
]);

const SECOND_STEP_WORDS = new Set(
  `log boxCox floor difference seasonal cycles level smoothing damped
  theta regression season`.split(/\s+/),
);

const isSecondStep = (step: string | object): boolean =>
  (typeof step === "string" ? [step] : Object.keys(step))
    .every((word) => SECOND_STEP_WORDS.has(word));

function hasAdaptation({ calibration, members = [] }: ModelStructure): boolean {
  return !!calibration?.adaptation || members.some(({ structure }) => hasAdaptation(structure));
}

/**
 * What needs format 3. Each test is given the options of the model, and of each of its reservoirs,
 * layers and members, in turn. A new name needs no entry; a new value of an old name does.
 */
const NEEDS_FORMAT_3: ((options: AnyOptions, parts: ModelParts) => unknown)[] = [
  (options) => Object.keys(options).some((name) => !SECOND_NAMES.has(name)),
  ({ activation }) => activation && !isTanhActivation(activation),
  ({ topology }) => topology === "antisymmetric" || topology === "none",
  ({ transform }) => transform?.some((step) => !isSecondStep(step)),
  ({ seasons }) => seasons?.some((season) => typeof season === "object" && season.delays),
  ({ models }) => models?.some(({ kind }) => kind === "ContinuousESN"),
  (_, { state }) => state && keepsGaps(state),
  (_, { state }) => state?.calendar && spellingNeedsFormat3(state.calendar.spelling),
  (_, { structure }) => structure && hasAdaptation(structure),
];

function keepsGaps({ past, members = [] }: NonNullable<ModelParts["state"]>): boolean {
  return past?.rows.includes(NaN) || members.some(keepsGaps);
}

/** The options themselves, and those of every reservoir, layer and member within them. */
function optionGroups(options: AnyOptions): AnyOptions[] {
  const { reservoirs = [], layers, models = [] } = options;
  const within = [
    ...reservoirs,
    ...Array.isArray(layers) ? layers : [],
    ...models.map((model) => model.options ?? {}),
  ];
  return [options, ...within.flatMap(optionGroups)];
}

/** The lowest version that holds a model. */
export function formatVersion(parts: ModelParts): number {
  const groups = optionGroups(parts.options);
  if (NEEDS_FORMAT_3.some((needs) => groups.some((group) => needs(group, parts)))) return 3;
  return fitsFirstFormat(parts) ? 1 : 2;
}
