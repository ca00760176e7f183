/** A user's program that trains on Workers several times, and counts the Workers that it starts. */
import { EnsembleESN, simulate } from "../../../mod.ts";

let started = 0;
globalThis.Worker = class extends Worker {
  constructor(...args) {
    super(...args);
    started++;
  }
};

async function forecast(system, options) {
  const model = new EnsembleESN({ nodes: 40, members: 2, ridge: 1e-4, seed: 1 });
  await model.train(simulate(system, { steps: 2_000 }), options);
  return model.forecast(3).data.join();
}

/** The Workers started so far, or false if they gave another forecast than the caller's thread. */
async function startedAfter(system) {
  const [pooled, alone] = [
    await forecast(system, { workers: 2 }),
    await forecast(system, { workers: 1 }),
  ];
  return pooled === alone && started;
}

console.log(await startedAfter("lorenz"), await startedAfter("chen"));
const controller = new AbortController();
const options = { workers: 2, signal: controller.signal, onProgress: () => controller.abort() };
await forecast("lorenz", options).catch((error) => console.log(error.name));
console.log(await startedAfter("lorenz"));
