/** Builds a model whose class is known only at run time. */
import { checkChoice } from "../support/mod.ts";
import { ContinuousESN, EnsembleESN, ESN, LocalESN } from "./esn.ts";
import { type Model, withCore } from "./model.ts";
import { type AnyOptions, MODEL_KINDS, type ModelKind } from "./options/kinds.ts";
import { resolveOptions } from "./options/settings.ts";
import { checkStructure } from "./structure/check.ts";
import type { Core } from "./structure/core.ts";
import type { ModelParts } from "./structure/parts.ts";
import { deepCopy } from "./views.ts";

const CLASSES = { ESN, LocalESN, EnsembleESN, ContinuousESN };

/** An untrained model of the class named `kind`. */
export function createModel(
  kind: ModelKind,
  options: AnyOptions | Record<string, unknown> = {},
): Model {
  return new CLASSES[checkChoice("kind", kind, MODEL_KINDS)](options);
}

/** The model that `parts` describes. Every shape and index is checked, as they may be from a file. */
export function fromParts(parts: ModelParts): Model {
  const { kind, version, options, structure, state, training } = deepCopy(parts);
  const settings = resolveOptions(checkChoice("kind", kind, MODEL_KINDS), options);
  const core = { kind, version, settings, structure, state, training };
  checkStructure(core);
  return fromCore(core);
}

/** A model of the right class around `core`. */
export function fromCore(core: Core): Model {
  return withCore<Model>(CLASSES[core.kind], core);
}
