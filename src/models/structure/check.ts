/** The kernels trust every size and index, so a structure from outside is checked first. */
import { CisternError } from "../../support/mod.ts";
import { reservoirCount } from "../options/neighborhoods.ts";
import type { Core } from "./core.ts";
import { featureCountOf, type ModelStructure, type Reservoir } from "./parts.ts";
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

function checkReservoir(
  { training }: Core,
  structure: ModelStructure,
  reservoir: Reservoir,
  index: number,
): void {
  const name = `reservoir ${index}`;
  const { network, input, inputs, outputs, readout, leakRate } = reservoir;
  const nodes = network.rows;
  checkColumns(`${name}'s inputs`, inputs, structure.inputColumns.length);
  checkColumns(`${name}'s outputs`, outputs, structure.outputColumns.length);
  demand(nodes > 0 && network.columns === nodes, `${name}'s network is not square`);
  demand(
    input.rows === nodes && input.columns === inputs.length,
    `${name}'s input matrix has the wrong shape`,
  );
  demand(
    reservoir.squared.length === nodes && reservoir.squared.every((mark) => mark <= 1),
    `${name}'s activations are wrong`,
  );
  demand(leakRate > 0 && leakRate <= 1, `${name}'s leak rate is ${leakRate}`);
  demand(reservoir.features.length > 0, `${name} has no features`);
  checkVector(`${name}'s bias`, reservoir.bias, nodes);
  demand(!readout === !training, `${name} must have a readout exactly when the model is trained`);
  if (!readout) return;
  checkVector(`${name}'s readout`, readout, outputs.length * featureCountOf(reservoir));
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
  const count = reservoirCount(settings);
  demand(
    reservoirs.length === count,
    `its options describe ${count} reservoirs`,
  );
  for (
    const [name, { mean, scale }, width] of [["input", structure.inputScaling, inputs], [
      "output",
      structure.outputScaling,
      outputs,
    ]] as const
  ) {
    checkVector(`the ${name} mean`, mean, width);
    checkVector(`the ${name} scale`, scale, width);
    demand(scale.every((value) => value > 0), `the ${name} scale is not positive`);
  }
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
  const fault = stateFault(core.state!, structure);
  demand(!fault, fault!);
  reservoirs.forEach((reservoir, index) => checkReservoir(core, structure, reservoir, index));
  demand(
    new Set(reservoirs.flatMap((each) => each.outputs)).size === outputs,
    "an output has no reservoir",
  );
}
