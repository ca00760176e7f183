/** The step `inputEffects`, as in src/transforms/steps/input_effects.ts. */
import { type InputEffects, NODE_HEAD, splitInputEffects } from "../../transforms/mod.ts";
import { indices } from "../constants.ts";
import type { Code } from "../syntax.ts";
import { sine, tanhInPlace } from "./functions.ts";
import { concat } from "./scope.ts";
import type { StepWriter } from "./steps.ts";

export const inputEffects: StepWriter<"inputEffects"> = (settings, site) => {
  const { w, name, memory, known, knownCount: count, clocks } = site;
  const { lags, nodes } = settings, seasons = nodes > 0 ? settings.seasons : [];
  const parts = site.parameters.map((own) => splitInputEffects(settings, own, count));
  /** Declares a part of the parameters, and gives its elements for column k. */
  const table = (part: keyof InputEffects, doc: string): (at: string) => string => {
    const values = site.table(part, concat(parts.map((own) => own[part])), doc);
    return (at) => `${values}[k * ${parts[0][part].length} + ${at}]`;
  };
  const centre = table("centres", "The mean of each exogenous column.");
  const spread = table("spreads", "Its standard deviation.");
  const weight = table("weights", "The effect of each of them at each lag, then of each node.");
  const offset = table("offset", "What makes the mean effect 0.");
  const lagTable = `${name.toUpperCase()}_LAGS`;
  const width = count + 2 * seasons.length, kept = lags.at(-1)! * count;
  if (kept > 0) w.declare(indices(lagTable, lags));

  const u = w.array(`${name}_u`, width, "The standardised exogenous values, then the seasons.");
  const earlier = (at: string): string => memory(`${nodes} + ${at}`);
  const fillInputs = [
    w.each("c", count, w.set(u("c"), w.op(w.op(known("c"), "-", centre("c")), "/", spread("c")))),
    seasons.map((season, at) => [
      w.constant(`turns${at}`, w.op(clocks.phase(season), "/", season)),
      w.set(u(`${count + 2 * at}`), sine(w, `turns${at}`)),
      w.set(u(`${count + 2 * at + 1}`), sine(w, w.op(`turns${at}`, "+", 0.25))),
    ]),
  ];
  const addTerm = (at: string, value: string): Code => w.addProduct("sum", weight(at), value);
  const addDelayed = w.each(
    "tap",
    lags.length,
    kept > 0 && w.index("back", w.lookUp(lagTable, "tap")),
    w.each(
      "c",
      count,
      (kept ? w.variable : w.constant).call(w, "x", u("c")),
      kept > 0 && w.when("back > 0", w.set("x", earlier(`(back - 1) * ${count} + c`))),
      addTerm(`tap * ${count} + c`, "x"),
    ),
  );
  const addNodes = (): Code => {
    const reservoir = table("reservoir", "Each node's leak, bias and input weights.");
    const own = (at: number | string): string => reservoir(`i * ${NODE_HEAD + width} + ${at}`);
    return w.each(
      "i",
      nodes,
      w.variable("drive", own(1)),
      w.each("c", width, w.addProduct("drive", own(`${NODE_HEAD} + c`), u("c"))),
      tanhInPlace(w, "drive"),
      w.constant("r", w.plusProduct(memory("i"), own(0), w.op("drive", "-", memory("i")))),
      w.when("keeps > 0", w.set(memory("i"), "r")),
      addTerm(`${lags.length * count} + i`, "r"),
    );
  };
  const keepInputs = kept > 0 && w.when(
    "keeps > 0",
    kept > count &&
      w.each(
        "i",
        kept - count,
        w.set(earlier(`${kept - 1} - i`), earlier(`${kept - count - 1} - i`)),
      ),
    w.each("c", count, w.set(earlier("c"), u("c"))),
  );
  const remembers = nodes + kept > 0;
  const routine = w.routine({
    name: `${name}_effect`,
    doc: "What the exogenous values add to a column. If `keeps` is 1, the row is remembered.",
    scalars: { k: "index", ...remembers && { keeps: "index" } },
    gives: "real",
    body: [
      fillInputs,
      w.variable("sum", offset("0")),
      addDelayed,
      nodes > 0 && addNodes(),
      keepInputs,
      w.give("sum"),
    ],
  });
  const effect = (keeps: string): string => w.apply(routine, "k", ...remembers ? [keeps] : []);
  return {
    forward: w.give(w.op("value", "-", effect("1"))),
    inverse: w.give(w.op("value", "+", effect("0"))),
  };
};
