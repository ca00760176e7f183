/** A model with reservoirs and a readout of its own: the way of a row through it. */
import {
  type BoundModel,
  DIVERGENCE_FACTOR,
  hasNoInput,
  type ModelStructure,
} from "../../models/mod.ts";
import { real, reals, size } from "../constants.ts";
import { type Code, flatten } from "../syntax.ts";
import { rowCounter, writeClocks } from "./clocks.ts";
import { continuousTime } from "./continuous.ts";
import { type FeatureVector, featureVector, vectorLayout } from "./features.ts";
import { LARGEST } from "./functions.ts";
import { type OnlineLearning, writeLearning } from "./learning.ts";
import { type Readout, writeReadout } from "./readout.ts";
import { discreteStep } from "./reservoir.ts";
import type { Elements, Scope } from "./scope.ts";
import { type Chain, periodsOfSteps, writeChain } from "./transform.ts";
import { hold, INPUT_LIMIT, lowerDistances, type Port, type UnitBodies } from "./unit.ts";

/** How discrete and continuous time differ. */
export interface Time {
  /** Where the standardised values of an arriving row go. */
  arriving: Elements;
  /** Takes in the row that `store` puts there. */
  drive(store: Code): Code;
  /** Puts in order: storing the exogenous values, writing the forecast row and feeding it back. */
  runFree(parts: { storeKnown: Code; emit: Code; feedBack: Code }): Code;
}

/** The stages of a model, as code. */
interface Stages {
  port: Port;
  readout: Readout;
  chain: Chain | null;
  time: Time;
  learning: OnlineLearning | null;
  /** With `feedback`: the last output. */
  fed?: Elements;
}

function declareScaling(w: Scope, structure: ModelStructure): void {
  const { inputScaling, outputScaling, feedback, limit } = structure;
  w.declare(
    reals("INPUT_MEAN", inputScaling.mean, "u = (input - INPUT_MEAN) / INPUT_SCALE."),
    reals("INPUT_SCALE", inputScaling.scale),
    reals("OUTPUT_MEAN", outputScaling.mean, "output = y * OUTPUT_SCALE + OUTPUT_MEAN."),
    reals("OUTPUT_SCALE", outputScaling.scale),
    real("TRAINING_REACH", limit / DIVERGENCE_FACTOR, "The largest |u| in training."),
  );
  if (!feedback) return;
  w.declare(real("DIVERGENCE_LIMIT", limit, "A forecast has diverged when |y| exceeds this."));
}

function discreteTime({ u, shift }: FeatureVector, advance: Code): Time {
  const drive = (store: Code): Code => [shift, store, advance];
  return {
    arriving: u,
    drive,
    runFree: ({ storeKnown, emit, feedBack }) => [emit, drive([storeKnown, feedBack])],
  };
}

function writeStages(w: Scope, model: BoundModel, port: Port, substeps: number | null): Stages {
  const { structure, state } = model;
  const layout = vectorLayout(structure);
  w.declare(size("RESERVOIR_SIZE", layout.nodes, "Nodes, over all reservoirs."));
  declareScaling(w, structure);
  const periods = [...layout.seasons.map(({ period }) => period), ...periodsOfSteps(structure)];
  const clocks = writeClocks(w, periods.filter((period) => period > 1), state.position ?? 0);
  const vector = featureVector(w, model, layout, clocks);
  const z = layout.nodes > 0 &&
    w.array("z", layout.nodes, "Each node's drive, then its activation.", "RESERVOIR_SIZE");
  const readout = writeReadout(w, model, layout, vector);
  const fed = state.output && w.memory("fed", state.output, "The last output, standardised.");
  const [position, countRow]: [string, Code] = structure.origin
    ? rowCounter(w, "position", state.position ?? 0, "The rows since the first one of training.")
    : ["", false];
  const chain = structure.transform ? writeChain(w, model, clocks, position) : null;
  const learning = w.owner === "learner" && readout.featureCount > 0
    ? writeLearning(w, model, vector, readout)
    : null;
  if (z && substeps !== null) {
    const time = continuousTime(w, model, substeps, { v: vector.v, z, readout });
    return { port, readout, chain, learning, time };
  }
  const body = [
    z && discreteStep(w, structure, state, { v: vector.v, z, fed }),
    clocks.tick,
    countRow,
    learning?.outdate,
  ];
  const advance = flatten(body).length > 0 &&
    w.call(w.routine({ name: "advance", doc: "Moves on by a row.", body }));
  return { port, readout, chain, learning, fed, time: discreteTime(vector, advance) };
}

export function standardised(w: Scope, value: string, column: string): string {
  return w.op(w.op(value, "-", `INPUT_MEAN[${column}]`), "/", `INPUT_SCALE[${column}]`);
}

/** Writes y in the data's units. */
function leave(w: Scope, structure: ModelStructure, stages: Stages, onHeld?: Code): Code {
  const { port: { output }, readout: { y }, chain } = stages;
  const scaled = w.plusProduct("OUTPUT_MEAN[j]", y("j"), "OUTPUT_SCALE[j]");
  const value = chain && structure.feedback
    ? chain.inverse(w.lookUp("FEEDBACK_IDX", "j"), scaled)
    : scaled;
  return [
    w.eachOutput(w.set(output("j"), value)),
    hold(w, structure.bounds, output, onHeld),
  ];
}

/** Has the steps take their row, and stores what they make of it. */
function enter(w: Scope, { forward, afterRow }: Chain, { arriving }: Time): Code {
  return [w.eachInput(w.set(arriving("c"), standardised(w, forward, "c"))), afterRow];
}

/** With a transform or bounds, what is fed back is the row that was given out. */
function forecastBody(w: Scope, structure: ModelStructure, stages: Stages): Code {
  const { port: { exogenous, output }, readout: { y, readNext }, chain, time } = stages;
  const [known, fed] = [w.lookUp("EXOGENOUS_IDX", "c"), w.lookUp("FEEDBACK_IDX", "j")];
  const eachKnown = (code: (value: string) => Code): Code =>
    exogenous && w.each("c", "EXOGENOUS_DIM", code(exogenous("c")));
  const isBounded = flatten(hold(w, structure.bounds, output)).length > 0;
  const withinLimit = w.eachOutput(
    w.failBeyond(y("j"), stages.learning?.limit ?? "DIVERGENCE_LIMIT"),
  );
  const emit = [
    readNext,
    isBounded && w.variable("held", 0),
    leave(w, structure, stages, w.set("held", 1)),
    (!!chain || isBounded) && w.eachOutput(w.failBeyond(output("j"), LARGEST[w.precision])),
    isBounded ? w.when(w.test("held", "<", 1), withinLimit) : withinLimit,
  ];
  const check = eachKnown((value) => [
    w.constant("u", standardised(w, value, known)),
    w.failBeyond("u", INPUT_LIMIT[w.precision]),
  ]);
  if (chain) {
    const feedBack = [w.eachOutput(w.set(chain.row(fed), output("j"))), enter(w, chain, time)];
    return [
      check,
      eachKnown((value) => w.set(chain.row(known), value)),
      time.runFree({ storeKnown: false, emit, feedBack }),
    ];
  }
  const storeKnown = eachKnown((value) =>
    w.set(time.arriving(known), standardised(w, value, known))
  );
  const again = isBounded ? standardised(w, output("j"), fed) : y("j");
  const feedBack = w.eachOutput(w.set(time.arriving(fed), again));
  return [check, time.runFree({ storeKnown, emit, feedBack })];
}

/** With `feedback`: keeps the output that was just written, for the next row to read. */
function keepOutput(w: Scope, { bounds }: ModelStructure, { fed, port, readout }: Stages): Code {
  const held = w.op(w.op(port.output("j"), "-", "OUTPUT_MEAN[j]"), "/", "OUTPUT_SCALE[j]");
  return fed && w.eachOutput(w.set(fed("j"), bounds ? held : readout.y("j")));
}

/** `substeps` is null in discrete time. */
export function single(
  w: Scope,
  model: BoundModel,
  port: Port,
  substeps: number | null,
): UnitBodies {
  const { structure } = model, stages = writeStages(w, model, port, substeps);
  const { readout, chain, time } = stages;
  const gather = chain && w.eachInput(w.set(chain.row("c"), port.input("c")));
  const u = standardised(w, chain?.preview ?? port.input("c"), "c");
  const store = chain ? enter(w, chain, time) : w.eachInput(w.set(time.arriving("c"), u));
  const predict = [readout.readOut, chain?.recall, leave(w, structure, stages)];
  const feedBack = keepOutput(w, structure, stages);
  const generate = hasNoInput(model) && !chain && [
    time.drive(w.set(time.arriving("0"), standardised(w, w.syntax.literal(0), "0"))),
    predict,
    feedBack,
    w.eachOutput(w.failBeyond(port.output("j"), LARGEST[w.precision])),
  ];
  return {
    accepts: [gather, w.eachInput(w.constant("u", u), w.failBeyond("u", INPUT_LIMIT[w.precision]))],
    take: [gather, readout.interrupt, time.drive(store)],
    measure: [gather, lowerDistances(w, port, w.op(u, "/", "TRAINING_REACH"))],
    predict,
    expect: chain && port.exogenous && [readout.readOut, gather, leave(w, structure, stages)],
    forecast: structure.feedback ? forecastBody(w, structure, stages) : generate,
    feedBack,
    learners: stages.learning ? [stages.learning] : [],
  };
}
