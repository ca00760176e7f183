/** `model.adapt`: reads rows with each layer's `plasticity` on. */
import { Arena } from "../backends/mod.ts";
import { checkedEquations } from "../equations/mod.ts";
import type { Series } from "../series/mod.ts";
import { checkCount, CisternError, interruptible, Pacer, ProgressBar } from "../support/mod.ts";
import type { AdaptOptions, Sequences } from "./calls.ts";
import type { LoadedEquations } from "./engine/loaded_equations.ts";
import { refuseFault } from "./engine/runner.ts";
import { layerEquations } from "./options/equations.ts";
import { allLayerSettings, type Settings } from "./options/settings.ts";
import { teacherRows } from "./running/driving.ts";
import { ModelRunner } from "./running/model_runner.ts";
import { firstModel, placedOn, startingOn } from "./running/starts.ts";
import { calendarThrough, dated, rowsAfter } from "./running/timeline.ts";
import {
  type BoundModel,
  checkSyncSteps,
  type Core,
  refuseCombination,
  seriesOf,
} from "./structure/core.ts";
import { type Layer, layersOf, type ModelStructure, type Reservoir } from "./structure/parts.ts";
import { alongside, listOf } from "./training/prepare.ts";

const ROWS_PER_TURN = 512;

/** `layer` with the parameters and the links that `loaded` now has. */
function adaptedLayer<Own extends Layer>(layer: Own, loaded: LoadedEquations | undefined): Own {
  if (!loaded) return layer;
  const { adapted, plasticity } = checkedEquations(layer.equations!);
  const parameters = { ...layer.equations!.parameters };
  for (const name of adapted) parameters[name] = Float64Array.from(loaded.vector(name));
  const network = layer.network.clone();
  if (plasticity.some(({ name }) => name === "W")) network.values.set(loaded.vector("W"));
  return { ...layer, network, equations: { ...layer.equations!, parameters } };
}

function adaptedReservoir(
  reservoir: Reservoir,
  loaded: (LoadedEquations | undefined)[],
): Reservoir {
  const [first, ...upperLayers] = layersOf(reservoir).map((own, at) =>
    adaptedLayer(own, loaded[at])
  );
  // A reservoir's packed weights are kept under its input matrix, so it needs one of its own.
  const input = reservoir.input.clone();
  return { ...reservoir, ...first, input, ...upperLayers.length > 0 && { upperLayers } };
}

/** Adapts after one row. Chunks that share their weights change them in turn. */
function adaptOnce(reservoirs: (LoadedEquations | undefined)[][], shared?: boolean): void {
  reservoirs.forEach((layers, index) =>
    layers.forEach((layer, at) => {
      if (shared && index > 0) layer?.follow(reservoirs[index - 1][at]!);
      layer?.adapt();
    })
  );
  for (const layers of shared ? reservoirs.slice(0, -1) : []) {
    layers.forEach((layer, at) => layer?.follow(reservoirs.at(-1)![at]!));
  }
}

const hasPlasticity = (settings: Settings): boolean =>
  allLayerSettings(settings).some((own) => layerEquations(own)?.tree.plasticity.length);

/** The structure and the state of `core` after it has adapted to `x`. `core` is not changed. */
export async function adaptCore(
  core: Pick<Core, "settings" | "structure" | "state">,
  x: Sequences,
  options: AdaptOptions,
): Promise<Pick<Core, "structure" | "state">> {
  const { settings } = core;
  refuseCombination(core, "adapt");
  if (!hasPlasticity(settings)) {
    throw new CisternError(
      "adapt runs the model's plasticity, and this model has none. Give the option plasticity, " +
        "or start from nodeTypes.intrinsicPlasticity or nodeTypes.oja.",
    );
  }
  const epochs = checkCount("epochs", options.epochs ?? 1, 1), syncSteps = options.syncSteps ?? 0;
  const given = listOf(x, "x");
  for (const { steps } of given) checkSyncSteps(syncSteps, steps);
  const times = options.times === undefined ? [] : alongside(given, options.times, "times");
  const timing = (at: number) => ({ dt: options.dt, times: times[at] });
  const targets = options.targets === undefined
    ? undefined
    : alongside(given, options.targets, "targets");
  // A model that has seen no data takes its scaling from these rows, as training on them would.
  const model = core.structure ? core as BoundModel : firstModel(settings, given, options, true);
  const sequences = given.map((each) => seriesOf(each, model.structure.inputColumns));
  options.signal?.throwIfAborted();
  using stop = interruptible(options.signal);
  using bar = new ProgressBar();
  using arena = new Arena();
  const [pacer, report] = [new Pacer(stop.signal), options.onProgress ?? bar.update];
  const total = epochs * sequences.reduce((sum, { steps }) => sum + steps, 0);
  const runner = new ModelRunner(arena, model);
  const loaded = runner.reservoirs.map(({ equations = [] }) => equations);
  for (const layer of loaded.flat()) layer?.beginAdapting();

  let { state } = model, done = 0;
  const read = async (series: Series, at: number, epoch: number): Promise<void> => {
    // One sequence goes on from where the last pass ended, but its times start again.
    const current = { ...model, state: epoch ? { ...state, clock: null } : state };
    const start = sequences.length > 1 ? startingOn(model, series) : placedOn(current, series);
    const rows = rowsAfter(start, series, timing(at));
    const teacher = teacherRows(model, series, { targets: targets?.[at] });
    runner.load(start.state);
    for (let row = 0; row < rows.count; row++) {
      runner.feed(rows, row);
      if (row >= syncSteps) adaptOnce(loaded, settings.sharedReadout);
      if (teacher) runner.useOutput(teacher, row);
      refuseFault(runner.reservoirs, row);
      if (++done % ROWS_PER_TURN && done < total) continue;
      report({ label: "adapting", done, total });
      await pacer.breathe();
    }
    state = dated(runner.save(), calendarThrough(start.state.calendar, series));
  };
  for (let epoch = 0; epoch < epochs; epoch++) {
    for (const [at, series] of sequences.entries()) await read(series, at, epoch);
  }
  // The measured errors and the sums for `learn` were those of other features.
  const { calibration: _, learning: __, ...structure } = model.structure;
  const reservoirs = structure.reservoirs.map((own, at) => adaptedReservoir(own, loaded[at]));
  return { structure: { ...structure, reservoirs }, state };
}

/** With `adaptEpochs`, the seed's own reservoirs once they have adapted to `x`; otherwise null. */
export async function adaptedForTraining(
  settings: Settings,
  x: Sequences,
  { times, dt, targets, onProgress, signal }: AdaptOptions,
): Promise<ModelStructure | null> {
  if (!settings.adaptEpochs || !hasPlasticity(settings)) return null;
  const fedBack = settings.feedback ? targets : undefined;
  const options = { epochs: settings.adaptEpochs, targets: fedBack, times, dt, onProgress, signal };
  return (await adaptCore({ settings, structure: null, state: null }, x, options)).structure;
}
