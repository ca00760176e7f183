import { basename, join } from "node:path";
import { getBackend, setBackend } from "../backends/mod.ts";
import { ESN, type Model } from "../models/mod.ts";
import {
  datasetBytes,
  labelledCsv,
  readTable,
  type Series,
  type TableReading,
} from "../series/mod.ts";
import {
  CisternError,
  counted,
  formatNumber,
  messageOf,
  tableBundle,
  warn,
  writeAtomically,
} from "../support/mod.ts";
import { tune } from "../tuning/mod.ts";
import { forecastFigure, heldOutFigure } from "./forecast/figures.ts";
import { parseRequest, type Request } from "./forecast/flags.ts";
import { rowsBeforeDivergence, runaway, steadyForecast } from "./forecast/free_run.ts";
import { type HoldOut, latestRows, makePlan, rowsIn } from "./forecast/plan.ts";
import { cautions, measureSkill, skillTable } from "./forecast/skill.ts";

export { usage } from "./forecast/flags.ts";

/** The search sees at most this many rows, so that its time does not grow with the file. */
const MOST_TUNING_ROWS = 10_000;
const MOST_LISTED = 12;
const SETTINGS = [
  "spectralRadius",
  "inputScale",
  "biasScale",
  "leakRate",
  "features",
  "noise",
] as const;

const say = (text: string): void => console.log("%s", text);

function listed(items: string[], joint: string): string {
  const more = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return [...items.slice(0, MOST_LISTED), ...more].join(joint);
}

function describeData(name: string, { series, time, used, leftOut, warnings }: TableReading): void {
  say(
    `Data:      ${name}, ${counted(series.steps, "row")}${
      time ? `, in order of ${time.name}` : ""
    }`,
  );
  say(`Used:      ${listed(used.map(({ name }) => name), ", ")}`);
  const reasons = [...Map.groupBy(leftOut, ({ reason }) => reason)]
    .map(([reason, columns]) => `${listed(columns.map(({ name }) => name), ", ")} (${reason})`);
  if (reasons.length) say(`Left out:  ${listed(reasons, "; ")}`);
  warnings.forEach(warn);
}

function describeModel(model: Model, { tune }: Request): void {
  const { options, training } = model;
  const values = [...SETTINGS.map((name) => [name, options[name]]), ["ridge", training!.ridge]]
    .map(([name, value]) =>
      `${name} ${typeof value === "number" ? formatNumber(value, 3) : value}`
    );
  say(`Model:     ${options.nodes} nodes, seed ${options.seed}, on ${getBackend().name}`);
  say(`${tune ? "Tuned:     " : "Defaults:  "}${values.join(", ")}`);
}

/** Makes the folder now, so that a mistake in it does not cost the training. */
async function prepareFolder({ out, source }: Request): Promise<void> {
  await Deno.mkdir(out, { recursive: true }).catch((error) => {
    throw new CisternError(`Cannot write to ${out}: ${messageOf(error)}`);
  });
  const output = await Deno.realPath(join(out, "forecast.csv")).catch(() => null);
  if (output && "file" in source && output === await Deno.realPath(source.file).catch(() => null)) {
    throw new CisternError(`The forecast would replace ${source.file}. Choose another --out.`);
  }
}

/** A model that has seen only the rows before the held-out ones. */
async function fitPast(
  { past, nodes }: HoldOut,
  { seed, trials, tune: tuned }: Request,
): Promise<Model> {
  const recent = rowsIn(past) > MOST_TUNING_ROWS ? latestRows(past, MOST_TUNING_ROWS) : past;
  const model = tuned
    ? (await tune(recent, { nodes, seed, trials })).model
    : new ESN({ nodes, seed });
  if (tuned && recent === past) return model;
  const fresh = model.withOptions({});
  await fresh.train(past);
  return fresh;
}

function forecastCsv({ series, time }: TableReading, prediction: Series): string {
  const cells = time?.next(prediction.steps).labels ??
    Array.from({ length: prediction.steps }, (_, at) => String(series.steps + at));
  let name = time?.name ?? "step";
  while (prediction.columns.includes(name)) name += "_";
  return labelledCsv(prediction, { name, cells });
}

export async function run(args: string[]): Promise<void> {
  const request = parseRequest(args);
  const { source, out } = request;
  if (request.backend) setBackend(request.backend);
  const name = "file" in source ? basename(source.file) : `the bundled ${source.dataset} series`;
  const reading = await readTable(
    "file" in source ? source.file : await datasetBytes(source.dataset),
    request.read,
  );
  describeData(name, reading);
  const plan = makePlan(reading.sequences, request);
  const unused = reading.sequences.length - plan.all.length;
  if (unused) warn(`Left out as too short to learn from: ${counted(unused, "sequence")}.`);
  await prepareFolder(request);

  const tested = await fitPast(plan, request);
  describeModel(tested, request);
  const skill = measureSkill(tested, plan);
  say(`\n${tableBundle(skillTable(skill, plan.heldOut))["text/plain"]}\n`);
  const remarks = cautions(skill, plan);
  if (remarks.length) say(`${remarks.join("\n")}\n`);

  const whole = tested.withOptions({});
  await whole.train(plan.all);
  const { model, prediction } = await steadyForecast(whole, plan.all, plan.steps, warn);
  if (prediction.steps < plan.steps) {
    throw new CisternError(
      `The forecast still diverges, at step ${prediction.steps + 1} of ${plan.steps}, so nothing ` +
        "was written. Ask for fewer --steps or try another --seed; a series that grows " +
        "exponentially is better forecast as its logarithm.",
    );
  }
  const suspicion = runaway(prediction, reading.series);
  if (suspicion) warn(suspicion);

  await writeAtomically(join(out, "forecast.csv"), forecastCsv(reading, prediction));
  await model.save(join(out, "model.safetensors"));
  await (await forecastFigure(name, reading, plan, prediction)).save(join(out, "forecast.svg"));
  const check = rowsBeforeDivergence(tested, Math.min(plan.steps, plan.heldOut));
  const checkPath = join(out, "held_out.svg");
  if (check.steps) await (await heldOutFigure(name, reading, plan, check)).save(checkPath);
  // An earlier run's figure must not pass for this one's.
  else await Deno.remove(checkPath).catch(() => {});
  say(
    `Trained on all ${rowsIn(plan.all)} rows (ridge ${formatNumber(model.training!.ridge!, 2)}), ` +
      `and forecast the next ${plan.steps}. In ${out}:`,
  );
  say(`  forecast.csv  forecast.svg  ${check.steps ? "held_out.svg  " : ""}model.safetensors`);
}
