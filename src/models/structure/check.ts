/** The kernels trust every size and index, so a structure from outside is checked first. */
import { triangleLength, triangleRows } from "../../linalg/mod.ts";
import { CisternError } from "../../support/mod.ts";
import { kindOfStep, type Scaling } from "../../transforms/mod.ts";
import { layerEquations } from "../options/equations.ts";
import { checkFeatures } from "../options/limits.ts";
import { reservoirCount } from "../options/neighborhoods.ts";
import { layerSettings, type OwnSettings, reservoirSettings } from "../options/settings.ts";
import {
  CALIBRATED_SHARES,
  type Calibration,
  checkLevels,
  SIGNED_LEVELS,
} from "../running/intervals.ts";
import { type Core, memberCores } from "./core.ts";
import {
  featureCountOf,
  type Layer,
  layersOf,
  type ModelStructure,
  type Reservoir,
  shapeOf,
} from "./parts.ts";
import { stateFault } from "./state.ts";

function demand(holds: unknown, what: string): void {
  if (!holds) throw new CisternError(`The model's parts do not fit together: ${what}`);
}

function checkVector(name: string, values: Float64Array | undefined, length: number): void {
  demand(values?.length === length, `${name} has ${values?.length} values instead of ${length}`);
  demand(values!.every(Number.isFinite), `${name} is not finite`);
}

function checkColumns(name: string, columns: number[], width: number): void {
  const inRange = columns.every((column) =>
    Number.isInteger(column) && column >= 0 && column < width
  );
  demand(columns.length > 0 && inRange, `${name} must be some of ${width} columns`);
}

function checkScaling(name: string, { mean, scale }: Scaling, width: number): void {
  checkVector(`the ${name} mean`, mean, width);
  checkVector(`the ${name} scale`, scale, width);
  demand(scale.every((value) => value > 0), `the ${name} scale is not positive`);
}

export function checkLayer(name: string, layer: Layer, reads: number, least: number): void {
  const { network, input, squared, leakRate, leakRates, orthogonal } = layer;
  const nodes = network.rows;
  demand(nodes >= least && network.columns === nodes, `${name}'s network is not square`);
  demand(
    input.rows === nodes && input.columns === reads,
    `${name}'s input matrix has the wrong shape`,
  );
  demand(
    squared.length === nodes && squared.every((mark) => mark <= 1),
    `${name}'s activations are wrong`,
  );
  const wrong = [leakRate, ...leakRates ?? []].find((rate) => !(rate > 0 && rate <= 1));
  demand(wrong === undefined, `${name}'s leak rate is ${wrong}`);
  checkVector(`${name}'s bias`, layer.bias, nodes);
  if (leakRates) checkVector(`${name}'s leak rates`, leakRates, nodes);
  if (orthogonal) checkVector(`${name}'s orthogonal matrix`, orthogonal, nodes ** 2);
}

/** A layer must have just the equations that its settings give, with a value for each parameter. */
function checkOwnEquations(name: string, layer: Layer, own: OwnSettings | undefined): void {
  const { equations, network: { rows: nodes } } = layer, wanted = own && layerEquations(own);
  demand(!equations === !wanted, `${name} and its options disagree on having equations`);
  if (!equations || !wanted) return;
  const { text, plasticity, parameters, noiseKey, continuous } = equations;
  demand(
    text === wanted.text && plasticity === wanted.plasticity && continuous === wanted.continuous &&
      noiseKey === noiseKey >>> 0 && nodes > 0 && !layer.orthogonal && !layer.squared.includes(1),
    `${name} has other equations than its options`,
  );
  const names = wanted.tree.parameters;
  demand(String(Object.keys(parameters)) === String(names), `${name} has other parameters`);
  for (const [key, values] of Object.entries(parameters)) {
    const isShared = typeof own.parameters![key] === "number" && !wanted.tree.adapted.includes(key);
    checkVector(`${name}'s parameter ${key}`, values, isShared ? 1 : nodes);
  }
}

function checkReservoir(
  { training, settings, structure }: Core,
  reservoir: Reservoir,
  index: number,
): void {
  const { inputColumns, outputColumns, horizon = 1 } = structure!;
  const name = `reservoir ${index}`;
  const { inputs, outputs, readout, features } = reservoir;
  const read = inputs.length - shapeOf(reservoir).foreseen;
  checkColumns(`${name}'s inputs`, inputs.slice(0, read), inputColumns.length);
  checkColumns(`${name}'s outputs`, outputs, outputColumns.length);
  const returned = outputs.map((output) => inputColumns.length + output);
  demand(
    !settings.feedback || !structure!.feedback && String(inputs.slice(read)) === String(returned),
    `${name} does not read its own outputs`,
  );
  const least = Math.min(1, reservoirSettings(settings, index).nodes);
  const settingsByLayer = layerSettings(reservoirSettings(settings, index));
  layersOf(reservoir).forEach((layer, at, all) => {
    checkLayer(name, layer, at ? all[at - 1].network.rows : inputs.length, at ? 1 : least);
    checkOwnEquations(name, layer, settingsByLayer[at]);
  });
  demand(features.length > 0 || least === 0, `${name} has no features`);
  demand(!readout === !training, `${name} must have a readout exactly when the model is trained`);
  const count = featureCountOf(reservoir);
  if (readout) checkVector(`${name}'s readout`, readout, horizon * outputs.length * count);
  else if (features.some((each) => typeof each === "object")) checkFeatures(count);
}

function checkCalibration(calibration: Calibration, outputs: number): void {
  const { spread, quantiles, levels, adaptation } = calibration;
  const wholeRows = ({ length }: Float64Array): number =>
    Math.max(1, Math.round(length / outputs)) * outputs;
  checkVector("the spread of the errors", spread, wholeRows(spread));
  const count = adaptation ? outputs * SIGNED_LEVELS.length : CALIBRATED_SHARES.length;
  checkVector("the quantiles of the errors", quantiles, count);
  for (const name of ["floor", "exponent", "growth"] as const) {
    checkVector(`the ${name} of the errors`, calibration[name], outputs);
  }
  checkLevels(levels);
  if (!adaptation) return;
  const { usual, weights, maxGrowth, warmUp, season } = adaptation;
  checkVector("the usual size of the errors", usual, outputs);
  checkVector("the greatest growth of the errors", maxGrowth, outputs);
  checkVector("the weights of recent errors", weights, spread.length);
  demand(Number.isInteger(warmUp) && warmUp > 0, "the errors' warm-up is no count of rows");
  if (!season) return;
  checkVector("the seasonal factors of the errors", season.factors, wholeRows(season.factors));
  demand(season.period >= 2 && season.period < Infinity, "the errors' season has no period");
}

function checkRowStages(structure: ModelStructure): void {
  const { transform, calibration, origin, inputColumns, outputColumns, feedback } = structure;
  demand(feedback || !structure.increments, "increments need outputs that are fed back");
  if (origin) checkVector("the first row", origin.values, inputColumns.length);
  if (calibration) checkCalibration(calibration, outputColumns.length);
  demand(feedback || !calibration?.adaptation, "intervals need outputs that are fed back");
  if (!transform) return;
  const { steps, parameters, columns, exogenous } = transform;
  checkColumns("the transformed columns", [...columns, ...exogenous], inputColumns.length);
  const fit = steps.every((step, at) =>
    parameters[at]?.length === columns.length &&
    parameters[at].every((own) =>
      own.every(Number.isFinite) && kindOfStep(step).takes(step, own.length, exogenous.length) &&
      kindOfStep(step).isValid?.(own) !== false
    )
  );
  demand(fit && parameters.length === steps.length, "the transform has the wrong parameters");
}

function checkLearning({ structure, settings, training }: Core): void {
  const { learning, reservoirs, inputColumns, horizon = 1 } = structure!;
  if (!learning) return;
  const { factors, recent, skip } = learning;
  const counts = reservoirs.map(featureCountOf);
  const readouts = settings.sharedReadout ? 1 : reservoirs.length;
  demand(training && readouts && factors.length === readouts, "it has not one factor per readout");
  factors.forEach(({ triangle, floor }, at) => {
    checkVector(`factor ${at}`, triangle, triangleLength(counts[at]));
    const positive = triangleRows(triangle).every(([pivot]) => pivot > 0);
    demand(counts[at] > 0 && positive && floor > 0, `factor ${at} is not positive`);
  });
  demand(recent.length <= horizon && skip >= 0, "its recent rows do not suit its horizon");
  const width = counts.reduce((sum, count) => sum + count, inputColumns.length);
  for (const row of recent) checkVector("a recent row", row, width);
}

function checkMembers(core: Core): void {
  const { members, inputColumns, outputColumns } = core.structure!;
  demand(members?.length === core.settings.models?.length, "its options describe other models");
  members?.forEach(({ inputs, outputs, weights, structure }, at) => {
    checkColumns(`model ${at}'s inputs`, inputs, inputColumns.length);
    checkColumns(`model ${at}'s outputs`, outputs, outputColumns.length);
    demand(
      inputs.length === structure.inputColumns.length &&
        outputs.length === structure.feedback?.length,
      `model ${at} has other columns`,
    );
    const weighs = weights.length > 0 && weights.every((weight) => weight > 0 && weight < Infinity);
    demand(weighs, `model ${at}'s weights are not positive`);
  });
  memberCores(core).forEach(checkStructure);
}

/** Throws unless the core's structure agrees with itself and with the settings. */
export function checkStructure(core: Core): void {
  const { structure, settings, training, kind } = core;
  if (!structure) return demand(!training, "it is trained but has no reservoirs");
  const {
    inputColumns: { length: inputs },
    outputColumns: { length: outputs },
    reservoirs,
  } = structure;
  const count = settings.models || settings.forecaster ? 0 : reservoirCount(settings);
  demand(
    reservoirs.length === count,
    `its options describe ${count} reservoirs`,
  );
  checkScaling("input", structure.inputScaling, inputs);
  checkScaling("output", structure.outputScaling, outputs);
  if (structure.feedback) {
    checkColumns("the feedback", structure.feedback, inputs);
    demand(
      new Set(structure.feedback).size === outputs && structure.feedback.length === outputs,
      "each output needs its own feedback column",
    );
  }
  demand(structure.limit > 0, `its limit is ${structure.limit}`);
  const timed = [structure.dt, structure.timeConstant];
  demand(
    kind === "ContinuousESN"
      ? timed.every((value) => value! > 0 && Number.isFinite(value))
      : timed.every((value) => value === null),
    `its time settings do not suit a ${kind}`,
  );
  reservoirs.forEach((reservoir, index) => checkReservoir(core, reservoir, index));
  checkRowStages(structure);
  checkLearning(core);
  checkMembers(core);
  const fault = stateFault(core.state!, structure);
  demand(!fault, fault!);
  if (settings.forecaster) {
    const { columns = structure.inputColumns } = settings.forecaster;
    return demand(structure.feedback && columns.length === inputs, "its method has other columns");
  }
  const written = new Set((structure.members ?? reservoirs).flatMap((each) => each.outputs));
  demand(written.size === outputs, "an output has no reservoir");
}
