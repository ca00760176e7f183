/** The cascaded tanks benchmark. */
import { combine, readSeries, tune, type TuneOptions } from "../../mod.ts";
import { overSeeds } from "../skill/protocol.ts";
import { table } from "../table.ts";
import { arxError, dataFile, DRIVEN, KNOWN_ROWS, simulationError } from "./simulation.ts";

/** The range of the level's sensor, at whose top the tank overflows. */
const BOUNDED: TuneOptions = { ...DRIVEN, bounds: [0, 10] };
/** These ranges did best when each third of the estimation record was held out in turn. */
const SLOW: TuneOptions["space"] = {
  spectralRadius: { uniform: [0.1, 0.9] },
  inputScale: { logUniform: [0.3, 1] },
  leakRate: { logUniform: [0.05, 0.25] },
};
/** On so short a record the best trial owes much to luck, so several are averaged. */
const AVERAGED = 8;

export async function run(args: string[]): Promise<void> {
  const file = dataFile(args, "tanks FILE, with the columns uEst, yEst, uVal and yVal");
  const estimation = await readSeries(file, { columns: ["uEst", "yEst"] });
  const validation = await readSeries(file, { columns: ["uVal", "yVal"] });
  const row = table("Cascaded tanks, simulation of yVal from uVal", ["Model", "RMSE, V"]);
  row(...await arxError(estimation, validation));
  const errors = await overSeeds(async (seed) => {
    const plain = await tune(estimation, { ...BOUNDED, kind: "NVAR", seed });
    const { model, trials } = await tune(estimation, {
      ...BOUNDED,
      nodes: 50,
      members: 4,
      space: SLOW,
      seed,
    });
    const leaders = trials.toSorted((a, b) => (a.score ?? Infinity) - (b.score ?? Infinity))
      .slice(0, AVERAGED).map(({ options }, at) =>
        model.withOptions({ ...options, seed: seed + 100 * at })
      );
    for (const each of leaders) await each.train(estimation, { syncSteps: KNOWN_ROWS });
    return [plain.model, model, combine(leaders)].map((each) => simulationError(each, validation));
  });
  row("NVAR, by tune", errors[0]);
  row("EnsembleESN, by tune", errors[1]);
  row(`The mean of tune's ${AVERAGED} best settings`, errors[2]);
}
