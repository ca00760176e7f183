/** Readouts and input matrices that come from outside `train`. */
import type { CsrMatrix, DenseLike } from "../../linalg/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, concatenate, sum } from "../../support/mod.ts";
import { selectScaling, TransformChain } from "../../transforms/mod.ts";
import type { Trainer } from "../options/extensions.ts";
import { reservoirCount } from "../options/neighborhoods.ts";
import { checkOnePerReservoir } from "../options/resolve.ts";
import { boundsOf } from "../options/row_options.ts";
import { reservoirSettings, type Settings } from "../options/settings.ts";
import { copyMatrix } from "../options/weights.ts";
import { boundModel, type Core, refuseCombination } from "../structure/core.ts";
import { columnScaling, divergenceLimit } from "../structure/create.ts";
import { featureCountOf, type ModelStructure, plainReport } from "../structure/parts.ts";
import { applyTrainer, checkSameRows, copyReadout, ridgeTrainer } from "./trainers.ts";

/** The structure of a single model, without what only holds for its old weights. */
function ownStructure(core: Core, call: string): ModelStructure {
  refuseCombination(core, call);
  const { calibration: _, learning: __, ...structure } = boundModel(core, call).structure;
  return structure;
}

/** One matrix for all reservoirs, or a list with one for each, as a list. */
function onePerReservoir<Item>(
  { settings }: Core,
  name: string,
  given: Item | readonly Item[],
): readonly Item[] {
  const first = Array.isArray(given) ? given[0] : undefined;
  const listed = typeof first === "object" && typeof first?.[0] !== "number";
  if (!listed) return new Array(reservoirCount(settings)).fill(given);
  checkOnePerReservoir(settings, name, given as Item[]);
  return given as Item[];
}

/** `core` with other readouts. */
export function replaceReadout(core: Core, readout: DenseLike | readonly DenseLike[]): Core {
  const structure = ownStructure(core, "withReadout");
  const sources = onePerReservoir<DenseLike>(core, "readout", readout);
  const reservoirs = structure.reservoirs.map((own, at) => {
    const rows = (structure.horizon ?? 1) * own.outputs.length;
    return { ...own, readout: copyReadout("readout", sources[at], rows, featureCountOf(own)) };
  });
  const training = plainReport("none", "the readout was given");
  return { ...core, structure: { ...structure, reservoirs }, training };
}

/** `core` with other input matrices, which its options record so that training keeps them. */
export function replaceInputMatrix(
  core: Core,
  matrix: CsrMatrix | DenseLike | readonly (CsrMatrix | DenseLike)[],
): Core {
  const structure = ownStructure(core, "withInputMatrix");
  const sources = onePerReservoir<CsrMatrix | DenseLike>(core, "inputMatrix", matrix);
  const reservoirs = structure.reservoirs.map((own, at) => {
    const input = copyMatrix("inputMatrix", sources[at]), { rows, columns } = own.input;
    if (input.rows === rows && input.columns === columns) return { ...own, input };
    throw new CisternError(
      `inputMatrix must be ${rows} × ${columns} (nodes × inputs), got ${input.rows} × ${input.columns}`,
    );
  });
  const { weights: old, sharedReadout } = core.settings;
  const each = reservoirs.map(({ input }, at) => ({
    ...Array.isArray(old) ? old[at] : old,
    input,
  }));
  const weights = sharedReadout || each.length === 1 ? each[0] : each;
  return {
    ...core,
    settings: { ...core.settings, weights },
    structure: { ...structure, reservoirs },
  };
}

/** `structure`, ready to give `targets`: fed back if they are named as its inputs, else on their own. */
function aimAt(structure: ModelStructure, targets: Series, settings: Settings): ModelStructure {
  if (settings.halfLife) {
    throw new CisternError("trainReadout weighs all rows alike, so it cannot go with halfLife");
  }
  const derived = (["transform", "horizon", "increments", "knowledge"] as const).find((name) =>
    settings[name]
  );
  if (derived) {
    throw new CisternError(
      `trainReadout fits the targets as they are, so it cannot go with ${derived}. Give train a trainer.`,
    );
  }
  if (settings.feedback) {
    // The reservoirs have read the outputs, so those keep their columns and their scaling.
    if (targets.dims === structure.outputColumns.length) return structure;
    throw new CisternError(
      `targets must have the ${structure.outputColumns.length} columns that are fed back, got ${targets.dims}`,
    );
  }
  const whole = structure.reservoirs.every(({ outputs }) =>
    outputs.length === structure.outputColumns.length
  );
  if (!whole && targets.dims !== structure.outputColumns.length) {
    throw new CisternError(
      `targets must have a column for each of the ${structure.outputColumns.length} core columns, got ${targets.dims}`,
    );
  }
  const places = targets.columns.map((name) => structure.inputColumns.indexOf(name));
  const feedback = places.includes(-1) || new Set(places).size < places.length ? null : places;
  const pooled = settings.sharedReadout ? [...targets.columns.keys()] : [];
  const outputScaling = feedback
    ? selectScaling(structure.inputScaling, feedback)
    : columnScaling([targets], settings.standardize, pooled);
  return {
    ...structure,
    outputColumns: [...targets.columns],
    outputScaling,
    ...settings.bounds && { bounds: boundsOf(settings.bounds, [...targets.columns]) },
    feedback,
    limit: Math.max(structure.limit, feedback ? divergenceLimit([targets], outputScaling) : 0),
    reservoirs: structure.reservoirs.map((each) =>
      whole ? { ...each, outputs: [...targets.columns.keys()] } : each
    ),
  };
}

/** `core` with readouts fitted to features that `collectStates` gave. */
export async function fitCollected(
  core: Core,
  states: SeriesLike,
  targets: SeriesLike,
  trainer?: Trainer,
): Promise<Core> {
  const wanted = finiteSeries(targets, "targets");
  const features = finiteSeries(states, "states");
  const structure = aimAt(ownStructure(core, "trainReadout"), wanted, core.settings);
  const counts = structure.reservoirs.map(featureCountOf);
  const total = sum(counts);
  if (features.dims !== total) {
    throw new CisternError(
      `states must have this model's ${total} features as columns, got ${features.dims}`,
    );
  }
  checkSameRows(features, wanted);
  const scaled = new Series(
    new TransformChain(structure).enterTargets(wanted.data),
    wanted.columns,
  );
  const columns = [...features.columns.keys()];
  const inputs = counts.map((count) => features.select(columns.splice(0, count)));
  const outputs = structure.reservoirs.map((reservoir) => scaled.select(reservoir.outputs));
  const trainerFor = (at: number): Trainer =>
    trainer ?? ridgeTrainer(fixedRidge(core.settings, at));
  const shared = core.settings.sharedReadout &&
    await applyTrainer(trainerFor(0), stack(inputs), stack(outputs));
  const reservoirs = [];
  for (const [at, reservoir] of structure.reservoirs.entries()) {
    const readout = shared || await applyTrainer(trainerFor(at), inputs[at], outputs[at]);
    reservoirs.push({ ...reservoir, readout });
  }
  const solver = trainerFor(0).name ?? "custom";
  const training = plainReport(solver, "the states were given", { rows: features.steps });
  return { ...core, structure: { ...structure, reservoirs }, training };
}

/** Bare states give `"auto"` no free run to judge by, so it stands for a moderate λ. */
function fixedRidge(settings: Settings, index: number): number {
  const { ridge } = reservoirSettings(settings, index);
  return ridge === "auto" ? 1e-6 : ridge;
}

function stack(tables: Series[]): Series {
  return new Series(concatenate(tables.map(({ data }) => data)), tables[0].dims);
}
