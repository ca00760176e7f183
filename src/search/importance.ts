/** How much each option matters to a score. */
import { finiteRange, mean } from "../numerics/mod.ts";
import { randomStream } from "../support/mod.ts";
import { fitHyperparameters, GaussianProcess, type Observations } from "./gaussian_process.ts";

/** The points that choose the model's length scales, those that it is fitted to, and those asked of it. */
const [MAX_SCALED, MAX_FITTED, SAMPLES] = [120, 500, 500];

const first = ({ points, values, unordered }: Observations, count: number): Observations => (
  { points: points.slice(0, count), values: values.slice(0, count), unordered }
);

/** A model of the values or, if that explains them better, as it does most errors, of their logarithms. */
function modelOf(data: Observations): (point: number[]) => number {
  const logs = data.values.map((value) => Math.log(value * Math.sign(data.values[0])));
  const fits = [data.values, ...logs.every(Number.isFinite) ? [logs] : []].map((values) => {
    const hyperparameters = fitHyperparameters(first({ ...data, values }, MAX_SCALED));
    const process = new GaussianProcess({ ...data, values }, hyperparameters);
    const jacobian = values === logs ? -mean(logs) * logs.length : 0;
    return { process, evidence: process.evidence + jacobian };
  });
  return fits.sort((a, b) => b.evidence - a.evidence)[0].process.meanFunction();
}

/**
 * Each axis's total Sobol index, by Jansen's estimator, in a Gaussian process fitted to the losses;
 * scaled to sum to 1, or all 0 if they do not vary. An infinite loss counts as the worst of the
 * others. An axis with few distinct values is sampled at those, and any other evenly, so that it
 * does not matter where a search has crowded.
 */
export function importances({ points, values, unordered }: Observations): number[] {
  const random = randomStream(0, "importance");
  const rows = points.map((_, at) => ({ at, key: random.next() })).sort((a, b) => a.key - b.key)
    .slice(0, MAX_FITTED).map(({ at }) => at);
  const [least, worst] = finiteRange(rows.map((at) => values[at]));
  if (!(least < worst)) return unordered.map(() => 0);
  const fitted = rows.map((at) => points[at]);
  const score = modelOf({
    points: fitted,
    values: rows.map((at) => Math.min(worst, values[at])),
    unordered,
  });
  const draws = unordered.map((isUnordered, axis) => {
    const levels = [...new Set(fitted.map((point) => point[axis]))];
    const isFew = isUnordered || levels.length <= Math.sqrt(2 * fitted.length);
    return isFew ? () => levels[random.below(levels.length)] : random.next;
  });
  const bases = Array.from({ length: SAMPLES }, () => draws.map((draw) => draw()));
  const scores = bases.map(score);
  const effects = draws.map((draw, axis) =>
    mean(bases.map((point, at) => (score(point.with(axis, draw())) - scores[at]) ** 2))
  );
  const total = effects.reduce((sum, effect) => sum + effect, 0);
  return effects.map((effect) => effect / total || 0);
}
