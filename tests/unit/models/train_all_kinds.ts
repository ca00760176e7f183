/** A user's program, for the tests of permissions and of ending by itself. */
import { ContinuousESN, EnsembleESN, ESN, LocalESN, simulate } from "../../../mod.ts";

const x = simulate("lorenz", { steps: 1_000 });
const options = { nodes: 150, seed: 1 };
const models = [
  new ESN(options),
  new LocalESN({ ...options, chunks: 3, locality: 1 }),
  new EnsembleESN({ ...options, members: 2 }),
  new ContinuousESN({ ...options, nodes: 30 }),
];
for (const model of models) {
  await model.train(x, { workers: 2 });
  console.log(model.forecast(5).steps);
}
