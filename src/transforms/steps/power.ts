import { differences, mean } from "../../numerics/mod.ts";
import { knownValues } from "../../series/mod.ts";
import { CisternError, concatenate } from "../../support/mod.ts";
import type { KindOf } from "./step.ts";

/** Guerrero's method compares the spread of this many rows at a time, or of a twentieth of all. */
const MIN_BLOCK = 4;
const LAMBDAS = Array.from({ length: 21 }, (_, at) => at / 20);

/** The λ from 0 to 1 under which the spread of a block of rows depends least on its level. */
function steadiestLambda(values: Float64Array): number {
  const size = Math.ceil(Math.max(MIN_BLOCK, values.length / 20));
  const blocks = Array.from({ length: Math.floor(values.length / size) }, (_, at) => {
    const block = values.subarray(-(at + 1) * size, at ? -at * size : undefined);
    return { level: mean(block), spread: mean(differences(block).map(Math.abs)) };
  });
  const unevenness = LAMBDAS.map((lambda) => {
    const ratios = blocks.map(({ level, spread }) => spread / level ** (1 - lambda));
    return mean(ratios.map((ratio) => ratio ** 2)) / mean(ratios) ** 2;
  });
  return LAMBDAS[unevenness.lastIndexOf(Math.min(...unevenness))] ?? 1;
}

/** Box–Cox: (x^λ − 1)/λ, and log x at λ = 0. Its one parameter is λ. */
export const power: KindOf<"power"> = {
  fit({ lambda, floor }, stretches, what) {
    const values = concatenate(stretches.map(({ values }) => values));
    const at = floor === null ? values.findIndex((value) => !(value > 0)) : -1;
    const measured = concatenate(stretches.map(({ values, observed }) => observed ?? values));
    if (at < 0) return Float64Array.of(lambda ?? steadiestLambda(knownValues(measured)));
    throw new CisternError(
      `The transform "${lambda === 0 ? "log" : "boxCox"}" needs positive values, but ${what} is ` +
        `${values[at]} at row ${at}. Put it before any other step, or give it a floor.`,
    );
  },
  takes: (_, length) => length === 1,
  start: ({ floor }, [lambda]) => ({
    forward(given) {
      const value = floor !== null && given < floor ? floor : given;
      if (lambda === 0) return value > 0 ? Math.log(value) : NaN;
      return value >= 0 ? (value ** lambda - 1) / lambda : NaN;
    },
    inverse: (value) =>
      lambda === 0 ? Math.exp(value) : Math.max(0, lambda * value + 1) ** (1 / lambda),
  }),
};
