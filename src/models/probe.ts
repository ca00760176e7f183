/** Lends a model's reservoirs to the capacities and ranks, which give them inputs of their own. */
import { Arena } from "../backends/mod.ts";
import { checkedEquations } from "../equations/mod.ts";
import type { Probe, ProbeOptions } from "../measures/mod.ts";
import { finiteSeries, Series } from "../series/mod.ts";
import { CisternError } from "../support/mod.ts";
import { loadRunner } from "./engine/load.ts";
import type { Feature } from "./options/features.ts";
import { allocateTable } from "./options/limits.ts";
import { layerSettings, reservoirSettings, type Settings } from "./options/settings.ts";
import { firstModel } from "./running/starts.ts";
import { makeTimeline } from "./running/timeline.ts";
import { type BoundModel, type Core, refuseCombination, singleCores } from "./structure/core.ts";
import { layersOf, type ModelStructure } from "./structure/parts.ts";
import { restingState } from "./structure/state.ts";

export const ROWS_PER_TURN = 1_024;

/** Adaptive steps put their tolerance into the states as noise, so measures take fixed ones. */
export function withFixedSteps(
  { settings, structure: { timeConstant, dt } }: Omit<BoundModel, "state">,
  interval = dt!,
): Settings {
  if (settings.solver !== "tsit5") return settings;
  return {
    ...settings,
    solver: "rk4",
    substeps: Math.ceil(8 * Math.max(1, timeConstant! * interval)),
  };
}

/** The columns that the options ask for, if they ask for a number. */
function requiredWidth(settings: Settings): number | undefined {
  const [{ weights, inputScales }] = layerSettings(reservoirSettings(settings, 0));
  const { neighborhoods, chunks, locality = 0 } = settings;
  const read = weights.input?.columns ?? inputScales?.length;
  if (chunks) {
    return chunks * Math.max(1, read ? read - 2 * locality : Math.ceil(locality / chunks));
  }
  return neighborhoods?.[0].length ?? read;
}

/** Whether the reservoirs hold what the seed would not give again for one column. */
function isOwnStructure({ settings, structure }: Core): boolean {
  if (!structure) return false;
  const isPlastic = structure.reservoirs.flatMap(layersOf)
    .some(({ equations }) => equations && checkedEquations(equations).plasticity.length > 0);
  return structure.inputColumns.length === 1 || isPlastic || settings.knowledge !== undefined ||
    requiredWidth(settings) !== undefined;
}

/** What of a feature map depends on the input: neither a season nor the usual constant does. */
function varyingFeatures(feature: Feature): Feature[] {
  if (typeof feature === "object" && feature.kind === "season") return [];
  return [feature === "output_bias" ? "linear_r" : feature];
}

/** The options that act on the data's rows before a reservoir reads them, or after its readout. */
const AROUND_RESERVOIR = ["transform", "seasons", "exogenous", "bounds"] as const;

/** The reservoirs alone, with no readout. */
function bareModel(core: Core, { dt, precision }: ProbeOptions): Omit<BoundModel, "state"> {
  const settings = { ...core.settings };
  for (const name of AROUND_RESERVOIR) delete settings[name];
  const own = isOwnStructure(core)
    ? core.structure!
    : drawStructure(settings, dt ?? core.structure?.dt ?? undefined);
  const structure = {
    ...own,
    origin: undefined,
    transform: undefined,
    reservoirs: own.reservoirs.map((reservoir) => ({
      ...reservoir,
      features: reservoir.features.flatMap(varyingFeatures),
      readout: null,
    })),
  };
  return {
    settings: { ...withFixedSteps({ settings, structure }, dt), ...precision && { precision } },
    structure,
  };
}

function drawStructure(settings: Settings, dt?: number): ModelStructure {
  const zeros = (width: number): Series[] => [new Series(new Float64Array(2 * width), width)];
  const inputs = zeros(requiredWidth(settings) ?? 1);
  const fedBack = reservoirSettings(settings, 0).weights.feedback?.columns ?? 1;
  return firstModel(settings, inputs, { dt, targets: zeros(fedBack) }, false).structure;
}

/**
 * Every column that a reservoir reads is given the same input. If the model standardises its data,
 * that input has unit variance, whatever it was trained on.
 */
export function openProbe(core: Core, options: ProbeOptions): Probe {
  const { call, dt } = options;
  if (dt !== undefined && !core.settings.solver) {
    throw new CisternError(`dt is for a ContinuousESN, and ${call} was given a ${core.kind}`);
  }
  const models = singleCores(core).filter(({ settings }) => !settings.forecaster)
    .map((single) => bareModel(single, options));
  if (models.length === 0) refuseCombination(core, call);
  using failed = new DisposableStack();
  const arena = failed.use(new Arena());
  const runners = models.map((model) => loadRunner(arena, model));
  const ridges = runners.flatMap(({ reservoirs }, at) =>
    reservoirs.flatMap(({ featureCount }, index) => {
      const { ridge } = reservoirSettings(models[at].settings, index);
      return Array(featureCount).fill(ridge === "auto" ? 0 : ridge);
    })
  );
  if (ridges.length === 0) {
    throw new CisternError(`${call} needs nodes or delays, and this ${core.kind} has neither`);
  }
  const held = failed.move();
  return {
    ridges: Float64Array.from(ridges),
    async features(input, first, stride, pacer) {
      const count = input.length, width = ridges.length;
      const table = allocateTable(
        "A table of features",
        Math.ceil((count - first) / stride),
        width,
      );
      let offset = 0;
      for (const [index, runner] of runners.entries()) {
        const { settings, structure } = models[index];
        const gain = settings.standardize ? Math.sqrt(3) : 1;
        const columns = structure.inputColumns.length;
        const values = new Float64Array(count * columns).map((_, at) =>
          gain * input[Math.floor(at / columns)]
        );
        const timeline = structure.dt === null
          ? null
          : makeTimeline({ dt }, { count }, null, structure.dt);
        const rows = { values, count, timeline };
        runner.load(restingState(structure));
        for (let step = 0; step < count; step++) {
          runner.feed(rows, step);
          if (step % ROWS_PER_TURN === 0) await pacer.breathe();
          if (step < first || (step - first) % stride !== 0) continue;
          let at = (step - first) / stride * width + offset;
          for (const reservoir of runner.reservoirs) {
            table.set(reservoir.features(), at);
            at += reservoir.featureCount;
          }
        }
        for (const { featureCount } of runner.reservoirs) offset += featureCount;
      }
      return finiteSeries(new Series(table, width), "The model's features under a random input");
    },
    [Symbol.dispose]: () => held.dispose(),
  };
}
