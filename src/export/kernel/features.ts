/** The vector v = [r, u, 1, earlier rows, monomials, waves], whose products are the features. */
import {
  type BoundModel,
  type FeatureTable,
  featureTable,
  historyDepth,
  type ModelStructure,
  type Products,
  shapeOf,
} from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { indices, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import type { Clocks } from "./clocks.ts";
import { sine } from "./functions.ts";
import { concat, type Elements, type Scope } from "./scope.ts";

/** Where things stand in v. */
export interface VectorLayout extends Pick<FeatureTable, "monomials" | "seasons"> {
  nodes: number;
  /** The constant. The earlier rows follow it, newest first. */
  one: number;
  historyLength: number;
  length: number;
  /** For each reservoir. */
  features: Products[];
}

export function vectorLayout(structure: ModelStructure): VectorLayout {
  const { reservoirs, inputColumns: { length: width } } = structure;
  const shapes = reservoirs.map(shapeOf);
  const tables = reservoirs.map(({ features }, at) => featureTable(features, shapes[at]));
  const starts = offsets(shapes.map(({ nodes }) => nodes));
  const nodes = starts.at(-1)!;
  const [one, historyLength] = [nodes + width, historyDepth(structure) * width];
  const monomialStarts = offsets(tables.map(({ monomials }) => monomials.left.length))
    .map((start) => one + 1 + historyLength + start);
  const { seasons } = tables[0];
  const waves = seasons.reduce((sum, { harmonics }) => sum + 2 * harmonics, 0);
  const run = (from: number, length: number): number[] =>
    Array.from({ length }, (_, at) => from + at);
  const placed = tables.map((table, at) => {
    const row = (start: number): number[] => reservoirs[at].inputs.map((column) => start + column);
    const fedBack = reservoirs[at].feedbackInputs ?? 0;
    const data = (start: number): number[] => row(start).slice(0, shapes[at].inputs - fedBack);
    const inWhole = concat([
      run(starts[at], shapes[at].nodes),
      row(nodes),
      [one],
      ...table.lags.map((lag) => data(lag ? one + 1 + (lag - 1) * width : nodes)),
      run(monomialStarts[at], table.monomials.left.length),
      run(monomialStarts.at(-1)!, waves),
    ]);
    return [table, table.monomials].map(({ left, right }) => (
      { left: left.map((entry) => inWhole[entry]), right: right.map((entry) => inWhole[entry]) }
    ));
  });
  const monomials = {
    left: placed.flatMap(([, { left }]) => left),
    right: placed.flatMap(([, { right }]) => right),
  };
  const length = monomialStarts.at(-1)! + waves;
  const features = placed.map(([own]) => own);
  return { nodes, one, historyLength, monomials, seasons, length, features };
}

export interface FeatureVector {
  v: Elements;
  /** The last row, standardised. */
  u: Elements;
  /** Makes the last row an earlier one, before the next takes its place. */
  shift: Code;
  /** Brings the monomials and the waves up to date. */
  expand: Code;
}

export function featureVector(
  w: Scope,
  { structure, state }: BoundModel,
  layout: VectorLayout,
  clocks: Clocks,
): FeatureVector {
  const { one, historyLength, length } = layout;
  const extras = length - one - 1;
  const v = w.array(
    "v",
    length,
    extras ? "[r, u, 1, earlier rows, monomials, waves]." : "[r, u, 1], standardised.",
    `RESERVOIR_SIZE + INPUT_DIM + ${1 + extras}`,
  );
  const u: Elements = (column) => v(`RESERVOIR_SIZE + ${column}`);
  const earlier: Elements = (at) => v(`${one + 1} + ${at}`);
  const r = concat(
    state.reservoirs.map((own, at) => own.subarray(0, shapeOf(structure.reservoirs[at]).nodes)),
  );
  w.remember("INITIAL_STATE_DATA", r, v, "The state r when it was exported.");
  w.remember("INITIAL_INPUT_DATA", state.input, u, "The last row that it had seen, standardised.");
  w.remember("INITIAL_HISTORY_DATA", state.history ?? [], earlier, "The rows before that.");
  for (const code of [w.onReset, w.onRestore]) code.push(w.set(u("INPUT_DIM"), 1));
  const kept = historyLength - state.input.length;
  const shift = historyLength > 0 && [
    kept > 0 && w.each(
      "i",
      kept,
      w.set(v(`${one + historyLength} - i`), v(`${one + kept} - i`)),
    ),
    w.eachInput(w.set(earlier("c"), u("c"))),
  ];
  const expand = extras > historyLength && w.call(w.routine({
    name: "expand",
    doc: "Fills in the monomials and the waves of v.",
    body: [multiply(w, layout, v), turn(w, layout, v, clocks)],
  }));
  return { v, u, shift, expand };
}

function multiply(w: Scope, { one, historyLength, monomials }: VectorLayout, v: Elements): Code {
  if (monomials.left.length === 0) return false;
  w.declare(
    size("MONOMIAL_COUNT", monomials.left.length, "Each is the product of two entries before it."),
    indices("MONOMIAL_LEFT", monomials.left),
    indices("MONOMIAL_RIGHT", monomials.right),
  );
  const [left, right] = ["LEFT", "RIGHT"].map((side) => v(w.lookUp(`MONOMIAL_${side}`, "k")));
  const monomial = v(`${one + 1 + historyLength} + k`);
  return w.each("k", "MONOMIAL_COUNT", w.set(monomial, w.op(left, "*", right)));
}

/** A sine and a cosine for each harmonic, which is the one before it turned by the first. */
function turn(w: Scope, layout: VectorLayout, v: Elements, clocks: Clocks): Code {
  let next = layout.one + 1 + layout.historyLength + layout.monomials.left.length;
  return layout.seasons.map(({ period, harmonics }, at) => {
    const first = next;
    next += 2 * harmonics;
    const [y, x, lastY, lastX, nextY, nextX] = ["", " + 2 * h", " + 2 + 2 * h"]
      .flatMap((offset) => [v(first + offset), v(first + 1 + offset)]);
    return [
      w.constant(`turns${at}`, w.op(clocks.phase(period), "/", period)),
      w.set(y, sine(w, `turns${at}`)),
      w.set(x, sine(w, w.op(`turns${at}`, "+", 0.25))),
      harmonics > 1 && w.each(
        "h",
        harmonics - 1,
        w.set(nextY, w.plusProduct(w.op(lastY, "*", x), lastX, y)),
        w.set(nextX, w.op(w.op(lastX, "*", x), "-", w.op(lastY, "*", y))),
      ),
    ];
  });
}
