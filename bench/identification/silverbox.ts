/** The Silverbox benchmark: a circuit that acts as a mass on a cubic spring. */
import { readSeries, Series, tune, type TuneOptions } from "../../mod.ts";
import { overSeeds } from "../skill/protocol.ts";
import { table } from "../table.ts";
import { arxError, dataFile, DRIVEN, simulationError } from "./simulation.ts";

const [TRAINING, TEST, END] = [40_650, 105_712, 127_400];
const PRODUCTS = [2, 3, 4].flatMap((degree) => [1, 2, 3].map((delays) => ({ degree, delays })));
const SEARCH: TuneOptions = {
  ...DRIVEN,
  kind: "NVAR",
  trials: 16,
  noise: 0,
  space: { delays: { integer: [3, 30] }, polynomial: { choice: PRODUCTS } },
};

/** The output answers the input of its own row, so each input moves to the row before. */
function withInputAhead(record: Series): Series {
  const [input, output] = [record.column(0), record.column(1)];
  return Series.from(Array.from(input.subarray(1), (next, row) => [next, output[row]]));
}

export async function run(args: string[]): Promise<void> {
  const record = await readSeries(dataFile(args, "silverbox SNLS80mV.mat"), {
    columns: ["V1", "V2"],
  });
  const row = table("Silverbox, simulation of V2 from V1", ["Model", "RMSE, mV"]);
  const x = withInputAhead(record);
  const [name, linear] = await arxError(x.slice(TRAINING, TEST), x.slice(TEST, END));
  row(name, 1e3 * linear);
  for (
    const [name, rows] of [["NVAR, by tune", x], [
      "The same, with the input unmoved",
      record,
    ]] as const
  ) {
    const [error] = await overSeeds(async (seed) => {
      const { model } = await tune(rows.slice(TRAINING, TEST), { ...SEARCH, seed });
      return [simulationError(model, rows.slice(TEST, END))];
    });
    row(name, 1e3 * error);
  }
}
