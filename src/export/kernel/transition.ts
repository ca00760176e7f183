/** The step of a state-space model and its Jacobian, as in forecasting/methods/state_space. */
import { featureCount, monomials, stages, type StateSpaceParts } from "../../forecasting/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code, Routine } from "../syntax.ts";
import { tanhInPlace } from "./functions.ts";
import type { Elements, Scope } from "./scope.ts";

/** `advance` moves `estimate` on by a row. `linearize` also writes that step's `jacobian`. */
export interface Transition {
  estimate: Elements;
  jacobian: Elements;
  advance: Routine;
  linearize: Routine;
}

/** Declares `sum` as the sum of the products that `factors` gives for each k below `count`. */
export function summed(w: Scope, count: string, factors: [string, string]): Code {
  return [w.variable("sum", 0), w.each("k", count, w.addProduct("sum", ...factors))];
}

/** Routines for the `rate` at `point`, and for its derivative along each column of `tangents`. */
function writeField(
  w: Scope,
  { basis, weights }: StateSpaceParts,
  { point, rate, tangents }: Record<"point" | "rate" | "tangents", Elements>,
): { evaluate: Routine; differentiate: Routine } {
  const { parents, factors } = monomials(basis), count = featureCount(basis);
  w.declare(
    size("FEATURE_COUNT", count, "The monomials of the state, and then any tanh units."),
    size("MONOMIAL_COUNT", parents.length),
    indices("PARENT_IDX", parents, "Each monomial is an earlier one times a variable."),
    indices("FACTOR_IDX", factors),
    reals("RULE_DATA", weights, "The weights of the features in the change of each variable."),
  );
  const hasUnits = count > parents.length;
  if (hasUnits) w.declare(reals("UNIT_DATA", basis.units, "Each unit's weights, then its bias."));
  const features = w.array("features", count, "The features of the point.");
  const slopes = w.array("slopes", count, "Their derivatives.");
  const [parent, factor] = [w.lookUp("PARENT_IDX", "m"), w.lookUp("FACTOR_IDX", "m")];
  const eachMonomial = (body: Code): Code => w.between("m", "1", "MONOMIAL_COUNT", body);
  const unitWeight = (k: string): string =>
    `UNIT_DATA[(m - MONOMIAL_COUNT) * (STATE_DIM + 1) + ${k}]`;
  const eachUnit = (input: string, ...body: Code[]): Code =>
    hasUnits && w.between(
      "m",
      "MONOMIAL_COUNT",
      "FEATURE_COUNT",
      summed(w, "STATE_DIM", [unitWeight("k"), input]),
      body,
    );
  const weigh = (values: Elements, target: string): Code =>
    w.each(
      "i",
      "STATE_DIM",
      summed(w, "FEATURE_COUNT", ["RULE_DATA[i * FEATURE_COUNT + k]", values("k")]),
      w.set(target, "sum"),
    );
  const evaluate = w.routine({
    name: "evaluate",
    doc: "Finds the rate of change at the point.",
    body: [
      w.set(features("0"), 1),
      eachMonomial(w.set(features("m"), w.op(features(parent), "*", point(factor)))),
      eachUnit(
        point("k"),
        w.set(features("m"), w.op("sum", "+", unitWeight("STATE_DIM"))),
        tanhInPlace(w, features("m")),
      ),
      weigh(features, rate("i")),
    ],
  });
  const inherited = w.op(slopes(parent), "*", point(factor));
  const steepness = w.op(1, "-", w.op(features("m"), "*", features("m")));
  const differentiate = w.routine({
    name: "differentiate",
    doc: "Replaces each column of the tangents by the derivative of that rate along it.",
    body: w.each(
      "j",
      "STATE_DIM",
      w.set(slopes("0"), 0),
      eachMonomial(w.set(
        slopes("m"),
        w.plusProduct(inherited, features(parent), tangents(`${factor} * STATE_DIM + j`)),
      )),
      eachUnit(tangents("k * STATE_DIM + j"), w.set(slopes("m"), w.op(steepness, "*", "sum"))),
      weigh(slopes, tangents("i * STATE_DIM + j")),
    ),
  });
  return { evaluate, differentiate };
}

export function writeTransition(w: Scope, parts: StateSpaceParts): Transition {
  const { basis, basis: { width, degree, substeps = 1 }, limit } = parts;
  const { leads, shares } = stages(basis);
  w.declare(
    size("STATE_DIM", width, "The variables of the state, which are standardised."),
    reals("STAGE_LEADS", leads, "The Runge–Kutta stages of a substep. A map has one."),
    reals("STAGE_SHARES", shares),
  );
  const estimate = w.memory("estimate", new Float64Array(width), "The filter's state.");
  const [start, point, rate] = ["start", "point", "rate"]
    .map((name) => w.array(name, width, `The ${name} of a stage.`));
  const [jacobian, origins, tangents] = ["jacobian", "origins", "tangents"]
    .map((name) => w.array(name, width * width, "Derivatives with respect to the earlier state."));
  const { evaluate, differentiate } = writeField(w, parts, { point, rate, tangents });
  const held = (value: string): Code =>
    degree > 1 && [w.atLeast(value, -limit), w.atMost(value, limit)];
  const step = (isLinearized: boolean): Code => {
    const eachVariable = (...body: Code[]): Code => w.each("i", "STATE_DIM", body);
    const eachPair = (...body: Code[]): Code =>
      isLinearized && w.each("i", "STATE_DIM * STATE_DIM", body);
    return [
      eachPair(
        w.set(jacobian("i"), 0),
        w.when("i % (STATE_DIM + 1) == 0", w.set(jacobian("i"), 1)),
      ),
      w.each(
        "_substep",
        substeps,
        eachVariable(w.set(start("i"), estimate("i")), w.set(rate("i"), 0)),
        eachPair(w.set(origins("i"), jacobian("i")), w.set(tangents("i"), 0)),
        w.each(
          "stage",
          leads.length,
          w.constant("lead", "STAGE_LEADS[stage]"),
          w.constant("share", "STAGE_SHARES[stage]"),
          eachVariable(
            w.set(point("i"), w.plusProduct(start("i"), "lead", rate("i"))),
            w.when("stage > 0", held(point("i"))),
          ),
          w.call(evaluate),
          eachVariable(w.addProduct(estimate("i"), "share", rate("i"))),
          eachPair(w.set(tangents("i"), w.plusProduct(origins("i"), "lead", tangents("i")))),
          isLinearized && w.call(differentiate),
          eachPair(w.addProduct(jacobian("i"), "share", tangents("i"))),
        ),
        degree > 1 && eachVariable(held(estimate("i"))),
      ),
    ];
  };
  const doc = "Moves the filter's state on by a row";
  return {
    estimate,
    jacobian,
    advance: w.routine({ name: "advance", doc: `${doc}.`, body: step(false) }),
    linearize: w.routine({
      name: "linearize",
      doc: `${doc}, with its Jacobian.`,
      body: step(true),
    }),
  };
}
