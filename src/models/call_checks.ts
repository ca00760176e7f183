/** The check of its options that every call on a model starts with. */
import { checkKeys, CisternError, show } from "../support/mod.ts";
import type { Trainer } from "./options/extensions.ts";
import { KIND_OPTIONS, type ModelKind } from "./options/kinds.ts";
import { PEER_NAMES } from "./options/peer_names.ts";

const TIME_NAMES = ["times", "dt"];
const TIME_HINTS = Object.fromEntries(
  TIME_NAMES.map((name) => [name, "Only a ContinuousESN takes it."]),
);

type Rule = [string, (value: unknown) => boolean];
const FLAG: Rule = ["true or false", (value) => typeof value === "boolean"];
/** The options of calls that no later step checks before work begins. */
const CALL_RULES: Record<string, Rule> = {
  saveStates: FLAG,
  saveInputs: FLAG,
  raw: FLAG,
  independent: FLAG,
  onProgress: ["a function", (value) => typeof value === "function"],
  signal: ["an AbortSignal", (value) => value instanceof AbortSignal],
  trainer: [
    "an object with a fit(features, targets) method",
    (value) => typeof (value as Trainer | null)?.fit === "function",
  ],
};

/** Refuses an option that `call` does not take. */
export function checkCall(
  { kind }: { kind: ModelKind | "SequenceClassifier" },
  call: string,
  options: unknown,
  names: string[],
): void {
  const known = kind === "ContinuousESN" ? [...names, ...TIME_NAMES] : names;
  // Calls may come one row at a time, so the hints are built only for a mistake.
  const plain = typeof options === "object" && options !== null && !Array.isArray(options);
  if (!plain || Object.keys(options).some((key) => !known.includes(key))) {
    checkKeys(call, options, known, callHints(kind, known));
  }
  for (const [name, value] of Object.entries(options as object)) {
    const [rule, holds] = CALL_RULES[name] ?? [];
    if (!holds || value === undefined || holds(value)) continue;
    throw new CisternError(`${name} must be ${rule}, got ${show(value)}`);
  }
}

function callHints(kind: string, known: string[]): Record<string, string> {
  const own = Object.keys(KIND_OPTIONS[kind as ModelKind] ?? {});
  const renamed = Object.entries(PEER_NAMES).filter(([, name]) => own.includes(name));
  return {
    ...PEER_NAMES,
    ...TIME_HINTS,
    ...Object.fromEntries(own.map((name) => [name, `Give it to new ${kind}().`])),
    ...Object.fromEntries(
      renamed.map(([peer, name]) => [peer, `Give "${name}" to new ${kind}().`]),
    ),
    pred_steps: known.includes("predSteps") ? "predSteps" : "steps",
  };
}
