import assert from "node:assert/strict";
import { activeAccelerators } from "../../../src/backends/backend.ts";
import {
  FAILED,
  FIELD,
  GRAM,
  IDLE,
  JobQueue,
  QR,
} from "../../../src/linalg/least_squares/job_queue.ts";
import { planLayout } from "../../../src/linalg/least_squares/layout.ts";
import { Pipeline } from "../../../src/linalg/least_squares/pipeline.ts";
import { Arena, memory } from "../../../src/backends/wasm/heap.ts";
import { onEachBackend } from "../../support/backends.ts";
import { feed, fit, open, randomRows } from "./problems.ts";

const phi = randomRows(1200, 300, 1);
const y = randomRows(1200, 3, 2);
const RIDGES = [1e-6, 1e-2, 1, 5, 9];
const sleep = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

function pipelineWithHelper(engine) {
  const queue = JobQueue.of(activeAccelerators());
  queue.expect(Infinity, 1);
  return new Pipeline(queue, planLayout(8, 1, engine), 1);
}

/** Posts a job and waits, without working on it, until a helper has dealt with it. */
async function leaveToHelper(pipeline, slot, order) {
  pipeline.post(slot, order);
  const state = () => Atomics.load(slot.record, FIELD.state);
  for (let tries = 0; tries < 3000 && ![IDLE, FAILED].includes(state()); tries++) await sleep(10);
  return state();
}

onEachBackend(
  "a helper takes a job, in memory that the heap gained after it started",
  async (backend) => {
    using arena = new Arena();
    for (let round = 0; round < 2; round++) {
      // In the second round, the helper has been idle long enough to fall into its deeper sleep.
      await sleep(200 * round);
      using pipeline = pipelineWithHelper(backend);
      const [slot, factor] = [pipeline.take(), pipeline.newFactor(16)];
      slot.block[0] = 3;
      assert.equal(await leaveToHelper(pipeline, slot, { kind: GRAM, factor, rows: 1 }), IDLE);
      assert.equal(factor.values[0], 9);
      factor.values = arena.f64(memory.buffer.byteLength / 8).subarray(-1000);
      slot.block[0] = 4;
      assert.equal(await leaveToHelper(pipeline, slot, { kind: GRAM, factor, rows: 1 }), IDLE);
      assert.equal(factor.values[0], 16);
    }
  },
);

onEachBackend("a helper that fails in a job makes the caller throw, not wait", async (backend) => {
  // A bad address would crash the native kernels. The others meet it in WebAssembly, which traps.
  using pipeline = pipelineWithHelper(backend === "native" ? "wasm" : backend);
  const factor = { ...pipeline.newFactor(16), values: { byteOffset: 2 ** 32 - 4096 } };
  assert.equal(
    await leaveToHelper(pipeline, pipeline.take(), { kind: QR, factor, rows: 1 }),
    FAILED,
  );
  assert.throws(() => pipeline.finish(factor), /kernel failed/);
});

for (const solver of ["cholesky", "qr"]) {
  onEachBackend(`${solver} gives the same bits on any number of threads`, () => {
    const expected = fit(phi, y, solver, RIDGES, { chunk: 60 });
    for (const threads of [2, 3, 8, 2, 8]) {
      assert.deepEqual(fit(phi, y, solver, RIDGES, { threads, chunk: 60 }), expected);
    }
  });

  onEachBackend(`${solver} is not disturbed by a neighbour that is dropped in flight`, () => {
    using problem = open(phi, y, solver, 4);
    for (let start = 0; start < phi.length; start += 200) {
      using neighbour = open(phi, y, "qr", 4);
      feed(neighbour, phi.slice(0, 400), y, 100);
      feed(problem, phi.slice(start, start + 200), y.slice(start), 100);
    }
    assert.deepEqual(problem.solve(RIDGES), fit(phi, y, solver, RIDGES, { chunk: 100 }));
  });
}
