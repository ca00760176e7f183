/** The kernels trust every size and index, so a body from outside is checked first. */
import { CisternError } from "../../support/mod.ts";
import { packedOf } from "../engine/packed_reservoir.ts";
import { reservoirCount } from "../options/neighborhoods.ts";
import type { Core } from "./core.ts";
import type { Body, Reservoir } from "./parts.ts";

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
  { settings, training }: Core,
  body: Body,
  reservoir: Reservoir,
  index: number,
): void {
  const name = `reservoir ${index}`;
  const { network, input, inputs, outputs, readout, leakRate } = reservoir;
  const nodes = network.rows;
  checkColumns(`${name}'s inputs`, inputs, body.inputColumns.length);
  checkColumns(`${name}'s outputs`, outputs, body.outputColumns.length);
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
  checkVector(`${name}'s state`, body.memory.states[index], nodes);
  demand(!readout === !training, `${name} must have a readout exactly when the model is trained`);
  if (!readout) return;
  const { featureCount } = packedOf(reservoir, settings.precision);
  checkVector(`${name}'s readout`, readout, outputs.length * featureCount);
}

/** Throws unless the core's body agrees with itself and with the settings. */
export function checkBody(core: Core): void {
  const { body, settings, training, kind } = core;
  if (!body) return demand(!training, "it is trained but has no reservoirs");
  const {
    inputColumns: { length: inputs },
    outputColumns: { length: outputs },
    memory,
    reservoirs,
  } = body;
  const count = reservoirCount(settings);
  demand(
    reservoirs.length === count && memory.states.length === count,
    `its options describe ${count} reservoirs`,
  );
  for (
    const [name, { mean, scale }, width] of [["input", body.inputScaling, inputs], [
      "output",
      body.outputScaling,
      outputs,
    ]] as const
  ) {
    checkVector(`the ${name} mean`, mean, width);
    checkVector(`the ${name} scale`, scale, width);
    demand(scale.every((value) => value > 0), `the ${name} scale is not positive`);
  }
  checkVector("the last input", memory.input, inputs);
  if (memory.clock?.slope) checkVector("the last slope", memory.clock.slope, inputs);
  if (body.feedback) {
    checkColumns("the feedback", body.feedback, inputs);
    demand(
      new Set(body.feedback).size === outputs && body.feedback.length === outputs,
      "each output needs its own feedback column",
    );
  }
  demand(body.limit > 0, `its limit is ${body.limit}`);
  const timed = [body.dt, body.timeConstant];
  demand(
    kind === "ContinuousESN"
      ? timed.every((value) => value! > 0 && Number.isFinite(value)) &&
        Number.isFinite(memory.clock?.time ?? 0)
      : timed.every((value) => value === null) && !memory.clock,
    `its time settings do not suit a ${kind}`,
  );
  reservoirs.forEach((reservoir, index) => checkReservoir(core, body, reservoir, index));
  demand(
    new Set(reservoirs.flatMap((each) => each.outputs)).size === outputs,
    "an output has no reservoir",
  );
}
