/** A combination. Each of its models has its own constants, state and routines, and runs alone. */
import { type BoundModel, exogenousColumns, type Member, memberModels } from "../../models/mod.ts";
import { offsets } from "../../support/mod.ts";
import { indices, reals, size } from "../constants.ts";
import type { Code } from "../syntax.ts";
import { kalmanFilter } from "./kalman.ts";
import { neighbor } from "./neighbor.ts";
import type { Elements, Scope } from "./scope.ts";
import { single } from "./single.ts";
import {
  hold,
  type MemberPlace,
  type Port,
  requireFinite,
  type Unit,
  type UnitBodies,
  writePort,
  writeUnit,
} from "./unit.ts";

/** The weighted mean of the votes for output j, at step `ahead` of the weights. */
function weightedMean(w: Scope, vote: Elements, members: Member[], voters: number[]): Code {
  const steps = weightedSteps(members);
  const weights = members.flatMap(({ weights }) =>
    Array.from({ length: steps }, (_, step) => weights[Math.min(step, weights.length - 1)])
  );
  w.declare(
    indices("VOTER_IDX", voters, "The model that each of them is from."),
    size("WEIGHTED_STEPS", steps, "Each model's weight at each step of a forecast."),
    reals("WEIGHTS", weights),
  );
  return [
    w.variable("sum", 0),
    w.variable("total", 0),
    w.eachInSpan(
      "k",
      "VOTE_PTR",
      "j",
      w.constant("weight", `WEIGHTS[${w.lookUp("VOTER_IDX", "k")} * WEIGHTED_STEPS + ahead]`),
      w.addProduct("sum", "weight", vote("k")),
      w.update("total", "+", "weight"),
    ),
    w.give(w.op("sum", "/", "total")),
  ];
}

const weightedSteps = (members: Member[]): number =>
  Math.max(...members.map(({ weights }) => weights.length));

/** Their median. Each vote's rank is counted, which needs no room to sort in. */
function median(w: Scope, vote: Elements): Code {
  const eachVote = (counter: string, ...body: Code[]): Code =>
    w.eachInSpan(counter, "VOTE_PTR", "j", body);
  return [
    w.index("count", `${w.lookUp("VOTE_PTR", "j + 1")} - ${w.lookUp("VOTE_PTR", "j")}`),
    w.variable("sum", 0),
    eachVote(
      "k",
      w.constant("own", vote("k")),
      w.index("rank", "0", true),
      eachVote("i", w.when(`${vote("i")} < own || (${vote("i")} == own && i < k)`, "rank += 1;")),
      w.when("2 * rank + 1 == count", w.give("own")),
      w.when("2 * rank == count || 2 * rank + 2 == count", w.update("sum", "+", "own")),
    ),
    w.give(w.op("sum", "/", 2)),
  ];
}

/** A model of any kind. `substeps` is null in discrete time, as it is in a combination. */
export function modelUnit(
  w: Scope,
  model: BoundModel,
  place: MemberPlace | null,
  substeps: number | null,
): Unit {
  const port = writePort(w, model.structure, place);
  const isFilter = model.settings.forecaster?.parts?.method === "stateSpace";
  const { members, keepsRows } = model.structure;
  const write = members ? combination : isFilter ? kalmanFilter : keepsRows ? neighbor : single;
  return writeUnit(w, port, write(w, model, port, substeps));
}

function combination(w: Scope, model: BoundModel, port: Port): UnitBodies {
  const { structure, state } = model, { place } = port;
  const members = structure.members!;
  const starts = offsets(members.map(({ outputs }) => outputs.length));
  const votes = w.array("votes", starts.at(-1)!, "The outputs of its models, end to end.");
  const units = memberModels(model).map((member, at) =>
    modelUnit(w.member(at), member, {
      columns: members[at].inputs.map((column) => place?.columns[column] ?? column),
      exogenous: place?.exogenous ?? exogenousColumns(structure),
      output: (j) => votes(`${starts[at]} + ${j}`),
    }, null)
  );
  const sources = structure.outputColumns.map((_, column) =>
    members.flatMap(({ outputs }, voter) =>
      outputs.includes(column) ? { voter, at: starts[voter] + outputs.indexOf(column) } : []
    )
  );
  w.declare(
    indices("VOTE_PTR", offsets(sources.map(({ length }) => length)), "Each output's votes."),
    indices("VOTE_IDX", sources.flat().map(({ at }) => at)),
  );
  const vote: Elements = (k) => votes(w.lookUp("VOTE_IDX", k));
  const lastStep = structure.median ? 0 : weightedSteps(members) - 1;
  const ahead = lastStep > 0 &&
    w.counter("ahead", "index", Math.min(state.ahead!, lastStep), "The step that weights are at.");
  const combine = w.routine({
    name: "combine",
    doc: `The ${structure.median ? "median" : "weighted mean"} of the votes for an output.`,
    scalars: structure.median ? { j: "index" } : { j: "index", ahead: "index" },
    gives: "real",
    body: structure.median
      ? median(w, vote)
      : weightedMean(w, vote, members, sources.flat().map(({ voter }) => voter)),
  });
  const write = (step: string): Code => [
    w.eachOutput(w.set(port.output("j"), w.apply(combine, "j", ...structure.median ? [] : [step]))),
    hold(w, structure.bounds, port.output),
  ];
  const all = (name: Exclude<keyof Unit, "expect" | "forecast" | "learners" | "feedBack">): Code =>
    units.map((u) => w.call(u[name]));
  w.onReset.push(all("reset"));
  w.onRestore.push(all("restore"));
  return {
    accepts: [
      requireFinite(w, "INPUT_DIM", port.input),
      units.map(({ accepts }) => w.require(accepts)),
    ],
    take: [all("take"), ahead && `${ahead} = 0;`],
    measure: all("measure"),
    predict: [all("predict"), write("0")],
    expect: units.some(({ expect }) => expect) &&
      [units.map(({ expect, predict }) => w.call(expect ?? predict)), write("0")],
    forecast: [
      port.exogenous && requireFinite(w, "EXOGENOUS_DIM", port.exogenous),
      units.map(({ forecast }) => w.require(forecast!)),
      write(ahead || "0"),
      ahead && w.when(`${ahead} < ${lastStep}`, `${ahead} += 1;`),
    ],
    learners: units.flatMap(({ learners }) => learners),
  };
}
