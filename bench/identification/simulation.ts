/** What the identification benchmarks share. A record has the input and then the output. */
import { DivergenceError, type Model, NVAR, rmse, type Series } from "../../mod.ts";

/** Every model is given this many measured outputs, and after them only the input. */
export const KNOWN_ROWS = 50;

/** What every search is given. */
export const DRIVEN = { exogenous: [0], syncSteps: KNOWN_ROWS, onProgress: (): void => {} };

/** The one argument of a benchmark that needs a user's copy of its data. */
export function dataFile([file]: string[], usage: string): string {
  if (file) return file;
  console.error(`Usage: deno task bench ${usage}`);
  Deno.exit(1);
}

/** The RMSE of a model's simulation of the output in `record`. */
export function simulationError(model: Model, record: Series): number {
  const [known, rest] = [record.slice(0, KNOWN_ROWS), record.slice(KNOWN_ROWS)];
  try {
    const output = model.forecastFrom(known.toArray(), rest.steps, { exogenous: rest.column(0) });
    return rmse(output, rest.column(1));
  } catch (error) {
    if (error instanceof DivergenceError) return Infinity;
    throw error;
  }
}

/** The error of a linear ARX model, which is flattered: its order is chosen on `test` itself. */
export async function arxError(past: Series, test: Series): Promise<[string, number]> {
  const errors: number[] = [];
  for (let delays = 1; delays <= 30; delays++) {
    const model = new NVAR({ delays, ridge: 0, exogenous: [0] });
    await model.train(past);
    errors.push(simulationError(model, test));
  }
  const least = Math.min(...errors);
  return [`Linear ARX, order ${errors.indexOf(least) + 1}`, least];
}
