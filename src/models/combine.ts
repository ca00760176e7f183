/** Makes one model of several that are fitted already, whose columns are matched by name. */
import { columnPosition } from "../series/mod.ts";
import { type CombinedModel, fromCore } from "./create.ts";
import type { Model } from "./model.ts";
import { coreFor, internals } from "./model_view.ts";
import type { CombinedOptions } from "./options/kinds.ts";
import { rowsRead } from "./running/forecaster_runner.ts";
import { combineCores, memberInputs, withColumns } from "./structure/combine.ts";
import {
  type Core,
  memberCores,
  needsNoTraining,
  trainedModel,
  untrainedCore,
} from "./structure/core.ts";
import { exogenousColumns, isNamed } from "./structure/create.ts";

/** What `combineModels` takes. */
interface Combining extends Pick<CombinedOptions, "combine" | "bounds"> {
  weights?: readonly (number | readonly number[])[];
  columns?: readonly string[];
  exogenous?: readonly (string | number)[];
}

/** `core` with those of the columns `known` that it reads as exogenous, unless it is a reservoir. */
function withExogenous(core: Core, columns: readonly string[], known: string[]): Core {
  const { settings, structure, state } = core;
  const exogenous = known.filter((name) => columns.includes(name));
  if (exogenous.length === 0 || structure?.members || !needsNoTraining(settings)) return core;
  if (settings.models) {
    const models = memberCores(core).map((member, at) => (
      { ...settings.models![at], options: withExogenous(member, columns, known).settings }
    ));
    return { ...core, settings: { ...settings, models } };
  }
  const changed = { ...core, settings: { ...settings, exogenous }, structure: null };
  return structure ? { ...withColumns(changed, columns), state } : changed;
}

/**
 * The combination of models that are trained. A forecaster that takes any columns reads all, and
 * starts from the rows that another member keeps. If no member knows them, the first rows will.
 */
export function combineModels(models: readonly Model[], options: Combining): CombinedModel {
  const { weights, columns: order, exogenous = [], ...shared } = options;
  const given = models.map((model) => coreFor(model, "combine"));
  const own = given.map((core) =>
    needsNoTraining(core.settings)
      ? core.structure?.inputColumns ?? core.settings.forecaster?.columns
      : trainedModel(core, "combine").structure.inputColumns
  );
  // Baselines are often fitted to plain lists, whose columns then stand for the others' named ones.
  const hasForecaster = given.some(({ settings }) => settings.forecaster);
  const names = own.map((list) =>
    hasForecaster && list && !isNamed(list) &&
      own.find((other) => other?.length === list.length && isNamed(other)) || list
  );
  const columns = [...order ?? new Set(names.flatMap((own) => own ?? []))];
  const known = [
    ...new Set([
      ...exogenous.map((key) => columns.length ? columns[columnPosition(columns, key)] : key),
      ...given.flatMap(({ structure, settings }, member) =>
        structure
          ? exogenousColumns(structure).map((at) => names[member]![at])
          : settings.exogenous?.map((key) => columns[key as number] ?? key) ?? []
      ),
    ]),
  ] as string[];
  const cores = given.map((core, at) =>
    withExogenous(core, names[at] ?? (columns.length ? columns : known), known)
  );
  const parts = cores.map(({ kind, settings }, at) => ({
    kind,
    options: settings,
    ...names[at] && String(names[at]) !== String(columns) && { columns: names[at] },
    ...weights && { weight: weights[at] },
  }));
  const seed = cores[0].settings.seed;
  const core = untrainedCore("CombinedModel", { ...shared, models: parts, seed });
  if (columns.length === 0) return fromCore(core) as CombinedModel;

  const keeper = cores.findIndex(({ state }, at) =>
    state?.past?.rows.length && columns.every((name) => names[at]!.includes(name))
  );
  const kept = keeper >= 0 && rowsRead(cores[keeper].state!.past!, names[keeper]!);
  const lastRow = new Float64Array(columns.length);
  const members = memberInputs(core.settings, columns).map((inputs, at) => {
    const read = inputs.map((column) => columns[column]);
    const member = fromCore(withColumns(cores[at], read));
    const isFresh = !cores[at].structure;
    if (isFresh && kept) member.synchronize(kept.select(read));
    if (!isFresh || kept) member.lastInput!.forEach((value, k) => lastRow[inputs[k]] = value);
    return internals(member).core;
  });
  const combined = combineCores(core.settings, columns, members, lastRow);
  return fromCore({ ...core, ...combined }) as CombinedModel;
}
