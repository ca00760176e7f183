/**
 * The ridge fit of a readout of many delays. Its products of delays with delays and with targets
 * come from `laggedProducts`, so only the other features go through the rows. That is the same fit
 * but for rounding, so `train` does without it, and keeps its results to the bit.
 */
import { laggedProducts, LeastSquares, type Tap } from "../../linalg/mod.ts";
import { reservoirPrograms } from "../engine/load.ts";
import { type DelayFeature, type Feature, featureWidth } from "../options/features.ts";
import { featureCountOf, shapeOf } from "../structure/parts.ts";
import type { Stage, TrainingJob } from "./fitting.ts";
import { GroupFit, type Ridge } from "./group_fit.ts";
import { lookAhead, rowWeight, stateAfter, totalFittedRows } from "./training_set.ts";

/** With fewer, the one pass for each distance gains nothing on the kernels' products. */
const MIN_LAGS = 16;
/** Over more half-lives than these, the weights would near the ends of the doubles' range. */
const MAX_HALF_LIVES = 300;

const isDelays = (feature: Feature): feature is DelayFeature =>
  typeof feature === "object" && feature.kind === "delays";

/** Whether the delays and the targets of a fit are the rows as they are, and many. */
export function suitsLaggedFit(job: TrainingJob, ridges: Ridge[]): boolean {
  const {
    trainingSet,
    structure: { reservoirs: [{ features, inputs }, second], inputColumns },
    settings,
  } = job;
  const { lags = [], degree } = features.find(isDelays) ?? {};
  const { explicitTargets, increments, hasGaps, halfLife = Infinity } = trainingSet;
  const isPlain = !second && inputs.length === inputColumns.length && degree === 1 &&
    !(explicitTargets || increments || hasGaps || settings.noise || settings.knowledge);
  return isPlain && lags.length >= MIN_LAGS && features.length > 1 &&
    totalFittedRows(trainingSet) < MAX_HALF_LIVES * halfLife &&
    ridges.every(({ solver }) => solver === "cholesky");
}

/** The delayed values in the order of the features, and then the targets in that of the outputs. */
function listTaps({ trainingSet, structure }: TrainingJob): Tap[] {
  const [{ features, inputs, outputs }] = structure.reservoirs;
  const columns = outputs.map((output) => trainingSet.outputColumns[output]);
  const steps = Array.from({ length: trainingSet.horizon }, (_, step) => trainingSet.shift + step);
  return [
    ...features.find(isDelays)!.lags.flatMap((lag) =>
      inputs.map((column) => ({ offset: -lag, column }))
    ),
    ...steps.flatMap((offset) => columns.map((column) => ({ offset, column }))),
  ];
}

/** A fit of the other features, whose targets are the taps. */
function openOthers(job: TrainingJob, taps: Tap[]): GroupFit {
  const { trainingSet, structure, settings, options: { signal, workers: threads = 1 } } = job;
  const [reservoir] = structure.reservoirs, shift = lookAhead(trainingSet);
  const others = { ...reservoir, features: reservoir.features.filter((each) => !isDelays(each)) };
  const [plan] = reservoirPrograms({ ...structure, reservoirs: [others] }, settings);
  const targets = taps.map(({ offset, column }) =>
    (offset - shift) * reservoir.inputs.length + column
  );
  return new GroupFit({ members: [{ index: 0, plan, targets }] }, {
    trainingSet: { ...trainingSet, shift, horizon: 1 },
    rows: totalFittedRows(trainingSet),
    solvers: ["cholesky"],
    ...{ integration: null, noise: 0, seed: settings.seed, keep: false, resumable: false },
  }, { report() {}, signal, threads });
}

/** As `fitStages` without held-out rows, for a job that `suitsLaggedFit`. */
export async function* fitLagged(job: TrainingJob, ridges: Ridge[]): AsyncGenerator<Stage> {
  const { trainingSet, structure: { reservoirs: [reservoir] }, options } = job;
  const { sequences, syncSteps, halfLife = Infinity } = trainingSet;
  const taps = listTaps(job), last = sequences.at(-1)!;
  using others = openOthers(job, taps);
  const states = await others.advance({ sequence: sequences.length - 1, row: last.rows.count });

  const widths = reservoir.features.map((feature) => featureWidth(feature, shapeOf(reservoir)));
  const place = reservoir.features.findIndex(isDelays);
  const [first, delayed] = [widths.slice(0, place).reduce((a, b) => a + b, 0), widths[place]];
  const features = featureCountOf(reservoir), outputs = taps.length - delayed;
  const threads = options.workers ?? 1;
  using whole = new LeastSquares({
    features,
    outputs,
    solver: "cholesky",
    rows: 0,
    threads,
    inTiles: true,
  });
  const sums = whole.normalEquations(), { stride } = whole;
  // Where each of the other features, and then each tap, stands among the features and the outputs.
  const places = Int32Array.from({ length: features + outputs }, (_, at) => {
    if (at < first || at >= features) return at;
    return at < features - delayed ? at + delayed : at - (features - delayed) + first;
  });
  const add = (i: number, j: number, sum: number): void => {
    sums[Math.min(places[i], places[j]) * stride + Math.max(places[i], places[j])] += sum;
  };
  const [own, count] = [others.sink.normalEquations(), features - delayed];
  for (let i = 0; i < count; i++) {
    for (let j = i, row = i * others.sink.stride; j < places.length; j++) add(i, j, own[row + j]);
  }
  sequences.forEach(({ rows }, sequence) => {
    const summed = {
      values: rows.values,
      width: reservoir.inputs.length,
      from: syncSteps,
      to: rows.count - lookAhead(trainingSet),
      weight: rowWeight(trainingSet, { sequence, row: syncSteps }),
      growth: 2 ** (1 / halfLife),
    };
    laggedProducts(summed, taps, delayed, (i, j, sum) => add(count + i, count + j, sum));
  });
  yield {
    state: stateAfter(trainingSet, last, last.rows.count, states),
    solve: (positions) =>
      whole.solve(positions.map((at) => ridges[at].value)).map((readout) => readout && [readout]),
    kept: [],
    resumeData: [],
  };
}
