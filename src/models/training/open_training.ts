/** Readouts and input matrices that come from outside `train`. */
import { getBackend } from "../../backends/mod.ts";
import type { CsrMatrix, DenseLike } from "../../linalg/mod.ts";
import { finiteSeries, Series, type SeriesLike } from "../../series/mod.ts";
import { CisternError, concatenate } from "../../support/mod.ts";
import { standardize } from "../../transforms/mod.ts";
import { packedOf } from "../engine/packed_reservoir.ts";
import type { Trainer } from "../options/extensions.ts";
import { reservoirCount } from "../options/neighborhoods.ts";
import { listOfAlike, reservoirSettings, type Settings } from "../options/settings.ts";
import { copyMatrix } from "../options/weights.ts";
import type { Core } from "../structure/core.ts";
import { divergenceLimit, scalingOf, selectScaling } from "../structure/create.ts";
import type { Body, TrainingReport } from "../structure/parts.ts";
import { applyTrainer, checkSameRows, copyReadout, ridgeTrainer } from "./trainers.ts";

/** The body of a model that has seen data. */
export function boundBody({ body }: Core, call: string): Body {
  if (body) return body;
  throw new CisternError(
    `${call} needs the width of the data, and this model has seen none. Call train(), ` +
      "collectStates() or synchronize() first.",
  );
}

function featureCounts({ settings }: Core, body: Body): number[] {
  return body.reservoirs.map((reservoir) => packedOf(reservoir, settings.precision).featureCount);
}

/** One matrix for all reservoirs, or a list with one for each, as a list. */
function onePerReservoir<Item>(
  { settings }: Core,
  name: string,
  given: Item | readonly Item[],
): readonly Item[] {
  const count = reservoirCount(settings);
  const first = Array.isArray(given) ? given[0] : undefined;
  const listed = typeof first === "object" && typeof first?.[0] !== "number";
  if (!listed) return new Array(count).fill(given);
  if (settings.sharedReadout) throw listOfAlike(name);
  if ((given as Item[]).length === count) return given as Item[];
  throw new CisternError(
    `${name} has ${(given as Item[]).length} entries, but there are ${count} reservoirs`,
  );
}

function report(solver: string, reason: string, rows: number): TrainingReport {
  return {
    ridge: null,
    reason,
    candidates: [],
    solver,
    backend: getBackend().name,
    rows,
    syncSteps: 0,
  };
}

/** `core` with other readouts. */
export function replaceReadout(core: Core, readout: DenseLike | readonly DenseLike[]): Core {
  const body = boundBody(core, "withReadout");
  const counts = featureCounts(core, body);
  const reservoirs = onePerReservoir<DenseLike>(core, "readout", readout).map(
    (source, at) => {
      const reservoir = body.reservoirs[at];
      return {
        ...reservoir,
        readout: copyReadout("readout", source, reservoir.outputs.length, counts[at]),
      };
    },
  );
  return {
    ...core,
    body: { ...body, reservoirs },
    training: report("none", "the readout was given", 0),
  };
}

/** `core` with other input matrices, which its options record so that training keeps them. */
export function replaceInputMatrix(
  core: Core,
  matrix: CsrMatrix | DenseLike | readonly (CsrMatrix | DenseLike)[],
): Core {
  const body = boundBody(core, "withInputMatrix");
  const reservoirs = onePerReservoir<CsrMatrix | DenseLike>(core, "inputMatrix", matrix).map(
    (source, at) => {
      const input = copyMatrix("inputMatrix", source);
      const { rows, columns } = body.reservoirs[at].input;
      if (input.rows === rows && input.columns === columns) {
        return { ...body.reservoirs[at], input };
      }
      throw new CisternError(
        `inputMatrix must be ${rows} × ${columns} (nodes × inputs), got ${input.rows} × ${input.columns}`,
      );
    },
  );
  const { weights: old, sharedReadout } = core.settings;
  const each = reservoirs.map(({ input }, at) => ({
    ...Array.isArray(old) ? old[at] : old,
    input,
  }));
  const weights = sharedReadout || each.length === 1 ? each[0] : each;
  return { ...core, settings: { ...core.settings, weights }, body: { ...body, reservoirs } };
}

/** `body`, ready to give `targets`: fed back if they are named as its inputs, else on their own. */
function aimAt(body: Body, targets: Series, settings: Settings): Body {
  const whole = body.reservoirs.every(({ outputs }) =>
    outputs.length === body.outputColumns.length
  );
  if (!whole && targets.dims !== body.outputColumns.length) {
    throw new CisternError(
      `targets must have a column for each of the ${body.outputColumns.length} core columns, got ${targets.dims}`,
    );
  }
  const places = targets.columns.map((name) => body.inputColumns.indexOf(name));
  const feedback = places.includes(-1) || new Set(places).size < places.length ? null : places;
  const pooled = settings.sharedReadout ? [...targets.columns.keys()] : [];
  const outputScaling = feedback
    ? selectScaling(body.inputScaling, feedback)
    : scalingOf([targets], settings.standardize, pooled);
  return {
    ...body,
    outputColumns: [...targets.columns],
    outputScaling,
    feedback,
    limit: Math.max(body.limit, feedback ? divergenceLimit([targets], outputScaling) : 0),
    reservoirs: body.reservoirs.map((each) =>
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
  const body = aimAt(boundBody(core, "trainReadout"), wanted, core.settings);
  const counts = featureCounts(core, body);
  const total = counts.reduce((sum, count) => sum + count);
  if (features.dims !== total) {
    throw new CisternError(
      `states must have this model's ${total} features as columns, got ${features.dims}`,
    );
  }
  checkSameRows(features, wanted);
  const scaled = new Series(standardize(wanted.data, body.outputScaling), wanted.columns);
  const columns = [...features.columns.keys()];
  const inputs = counts.map((count) => features.select(columns.splice(0, count)));
  const outputs = body.reservoirs.map((reservoir) => scaled.select(reservoir.outputs));
  const trainerOf = (at: number): Trainer => trainer ?? ridgeTrainer(ridgeOf(core.settings, at));
  const shared = core.settings.sharedReadout &&
    await applyTrainer(trainerOf(0), stack(inputs), stack(outputs));
  const reservoirs = [];
  for (const [at, reservoir] of body.reservoirs.entries()) {
    const readout = shared || await applyTrainer(trainerOf(at), inputs[at], outputs[at]);
    reservoirs.push({ ...reservoir, readout });
  }
  const training = report(trainerOf(0).name ?? "custom", "the states were given", features.steps);
  return { ...core, body: { ...body, reservoirs }, training };
}

/** Bare states give `"auto"` no free run to judge by, so it stands for a moderate λ. */
function ridgeOf(settings: Settings, index: number): number {
  const { ridge } = reservoirSettings(settings, index);
  return ridge === "auto" ? 1e-6 : ridge;
}

function stack(tables: Series[]): Series {
  return new Series(concatenate(tables.map(({ data }) => data)), tables[0].dims);
}
