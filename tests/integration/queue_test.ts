import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { openExperiment, readRuns, sweep } from "../../mod.ts";
import { findProgram, runProgram } from "../../tools/external.ts";
import { testWith } from "../support/programs.ts";
import { relay } from "../support/relay.ts";
import {
  cistern,
  freePort,
  recordLines,
  scratch,
  SMALL,
  start,
  startCistern,
  timeless,
  until,
} from "../support/sweeps.ts";

const PASSWORD = "s3cr3t/p@ss";
const server = findProgram("redis-server");
const test = (name, fn) => testWith({ "redis-server": server }, name, fn);

/** A Redis that saves nothing, so that a restart loses all. */
async function startRedis(port, dir) {
  const flags = { bind: "127.0.0.1", port, dir, save: "", requirepass: PASSWORD };
  const redis = start(
    server,
    Object.entries(flags).flatMap(([name, value]) => [`--${name}`, `${value}`]),
  );
  await until("Redis is ready", () => /Ready to accept/.test(redis.output));
  return redis;
}

const urlOf = (port, password = PASSWORD) =>
  `redis://:${encodeURIComponent(password)}@127.0.0.1:${port}`;
const ask = async (port, ...command) =>
  (await runProgram("redis-cli", ["-p", `${port}`, ...command], {
    env: { REDISCLI_AUTH: PASSWORD },
  })).trim();
const activeJobs = async (port) => Number(await ask(port, "llen", "bull:cistern-trials-1:active"));

function assertNoPassword(folder, ...outputs) {
  const files = [...recordLines(folder), Deno.readTextFileSync(`${folder}/report.html`)];
  for (const text of [...outputs, ...files]) assert.doesNotMatch(text, /s3cr3t/);
}

test("the queue gives the local rows, though Redis restarts empty on the way", async () => {
  using folder = scratch();
  using elsewhere = scratch();
  const spec = {
    ...SMALL,
    model: {
      ...SMALL.model,
      activation: "tanh(gain * z)",
      "parameters.gain": { uniform: [0.5, 1] },
    },
    seeds: Array.from({ length: 200 }, (_, seed) => seed),
  };
  folder.write("spec.json", spec);
  const [port, out] = [freePort(), folder.path("out")];
  await using redis = await startRedis(port, folder.root);
  await using worker = startCistern(elsewhere.root, [
    "worker",
    "--queue",
    `redis://127.0.0.1:${port}`,
  ], { CISTERN_REDIS_PASSWORD: PASSWORD });
  await using sweeping = startCistern(folder.root, [
    "sweep",
    "spec.json",
    "--out",
    "out",
    "--queue",
    urlOf(port),
  ]);
  await until("some runs are recorded", () => recordLines(out).length > 0, 5);
  await redis.kill();
  await until("the outage is noticed", () => /will be tried again/.test(sweeping.output));
  assert.ok(recordLines(out).length < 800, "the restart came too late to test anything");
  await using _again = await startRedis(port, folder.root);

  assert.equal((await sweeping.ended).code, 0, sweeping.output);
  assert.equal(recordLines(out).length, 800);
  assert.deepEqual(timeless(await readRuns(out)), timeless(await sweep(spec)));
  assert.equal((await worker.kill("SIGTERM")).code, 0, worker.output);
  assertNoPassword(out, worker.output, sweeping.output);
  assert.deepEqual([...Deno.readDirSync(elsewhere.root)], []);
});

test("a trial whose worker is killed runs on another, even if the sweep was killed too", async () => {
  using folder = scratch();
  const spec = { ...SMALL, model: { nodes: 700 }, seeds: [1] };
  folder.write("spec.json", spec);
  const [port, out] = [freePort(), folder.path("out")];
  const sweepArgs = ["sweep", "spec.json", "--out", "out", "--queue", urlOf(port)];
  const workerArgs = ["worker", "--queue", urlOf(port), "--workers", "1"];
  await using _redis = await startRedis(port, folder.root);
  {
    await using _sweeping = startCistern(folder.root, sweepArgs);
    await using doomed = startCistern(folder.root, workerArgs);
    await until("a trial is under way", async () => await activeJobs(port) > 0, 5);
    await doomed.kill();
    assert.equal(await activeJobs(port), 1, "the kill came too late to test anything");
  }
  await using worker = startCistern(folder.root, workerArgs);
  const { code, output } = await startCistern(folder.root, sweepArgs).ended;
  assert.equal(code, 0, output);
  assert.equal(recordLines(out).length, 4);
  assert.deepEqual(timeless(await readRuns(out)), timeless(await sweep(spec)));
  assertNoPassword(out, worker.output, output);
});

test("a wrong password, a missing server or a misplaced URL is an error without the password", async () => {
  using folder = scratch();
  folder.write("spec.json", SMALL);
  const port = freePort();
  await using _redis = await startRedis(port, folder.root);
  await Promise.all([
    [["worker", "--queue", urlOf(port, "s3cr3t-wrong")], /WRONGPASS/],
    [["sweep", "spec.json", "--queue", urlOf(freePort())], /Cannot use the queue at redis:\/\/127/],
    [["worker", urlOf(port)], /may only follow --queue/],
    [["worker", "--queue", `redis://:${PASSWORD}@127.0.0.1:${port}`], /write \/ \? # and %/],
  ].map(async ([args, message]) => {
    const { code, output } = await startCistern(folder.root, args).ended;
    assert.equal(code, 1);
    assert.match(output, message);
    assert.doesNotMatch(output, /s3cr3t|\n\s+at /);
  }));
});

test("on a slow link the data crosses once, no trial runs twice, and one Ctrl-C is one", async () => {
  using folder = scratch();
  const data = { ...SMALL.data, steps: 30_000 };
  folder.write("spec.json", {
    ...SMALL,
    data,
    split: { ...SMALL.split, validationSteps: 300, testSteps: 300 },
  });
  const port = freePort();
  await using _redis = await startRedis(port, folder.root);
  let bytes = 0;
  // At 65 kB/s the 720 kB take longer than a job's lock lasts.
  const pass = ({ length }) => sleep(length / 65, bytes += length);
  using link = await relay(port, { pass });
  await using worker = startCistern(folder.root, [
    "worker",
    "--queue",
    urlOf(link.port),
    "--workers",
    "4",
  ]);
  await using sweeping = startCistern(folder.root, ["sweep", "spec.json", "--queue", urlOf(port)]);
  await until("all trials are under way", async () => await activeJobs(port) === 4);
  worker.kill("SIGINT");
  await sleep(20);
  const { code, output } = await worker.kill("SIGINT");
  assert.deepEqual([code, output.match(/Ran 2 trials/g)?.length], [0, 4], output);
  assert.doesNotMatch(output, /warning/);
  assert.ok(bytes > 720_000 && bytes < 900_000, `${bytes} bytes`);
  assert.equal((await sweeping.ended).code, 0, sweeping.output);
});

test("a search with pruning and a user's metric takes the same course on the queue", async () => {
  using folder = scratch();
  const port = freePort();
  await using _redis = await startRedis(port, folder.root);
  await using _worker = startCistern(folder.root, ["worker", "--queue", urlOf(port)]);
  const search = {
    count: 12,
    prune: true,
    parallel: 3,
    space: { ridge: { logUniform: [1e-9, 10] } },
  };
  const metric = (prediction, truth) => Math.abs(prediction.data[30] - truth.data[30]);
  const spec = { ...SMALL, grid: {}, seeds: [1], search, metric };
  const queued = await sweep(spec, { queue: urlOf(port), onWarning() {} });
  assert.deepEqual(timeless(queued), timeless(await sweep(spec, { workers: 1 })));
  assert.equal(queued.height, 12);
});

test("a module runs on the workers that were given it, and its code is never in Redis", async () => {
  using folder = scratch();
  using elsewhere = scratch();
  const text = `import { ESN, Figure, simulate } from "${import.meta.resolve("../../mod.ts")}";
    export default async function aTellingName({ params: { nodes }, seed }) {
      if (nodes === 7) throw new Error("not seven");
      const model = new ESN({ nodes, seed, ridge: 1e-6 });
      await model.train(simulate("henon", { steps: 300 }));
      const figures = new Figure("<svg/>", "A figure");
      return { metrics: { first: model.forecast(1).data[0] }, model, figures };
    }`;
  const spec = { trial: folder.write("trial.ts", text), grid: { nodes: [5, 7, 9] }, seeds: [1, 2] };
  elsewhere.write("copy.ts", text.replaceAll("\n", "\r\n"));
  elsewhere.write("other.ts", "export default () => ({ first: 0 });");
  const [port, out, warnings] = [freePort(), folder.path("out"), []];
  await using _redis = await startRedis(port, folder.root);
  const startWorker = (file) =>
    startCistern(elsewhere.root, [
      "worker",
      "--queue",
      urlOf(port),
      "--workers",
      "1",
      "--trial",
      file,
    ]);

  await using stranger = startWorker("other.ts");
  await until("the other worker serves", () => /Serving/.test(stranger.output));
  const sweeping = sweep(spec, {
    out,
    queue: urlOf(port),
    onWarning: (text) => warnings.push(text),
  });
  await until("the sweep asks for a worker", () => /Waiting.*--trial FILE/.test(warnings.join()));
  const jobs = (await ask(port, "keys", "*:batch-*")).split("\n");
  assert.equal(jobs.length, 6);
  assert.deepEqual(Object.keys(JSON.parse(await ask(port, "hget", jobs[0], "data"))), [
    "params",
    "seed",
    "backend",
    "withFiles",
  ]);

  await using _worker = startWorker("copy.ts");
  const runs = await sweeping;
  assert.doesNotMatch(stranger.output, /Ran/);
  assert.deepEqual(timeless(runs), timeless(await sweep(spec, { workers: 1, onWarning() {} })));
  assert.deepEqual([recordLines(out).length, runs.toRecords()[2].error], [6, "not seven"]);
  const [{ runId, first }] = runs.toRecords();
  assert.equal((await (await openExperiment(out)).load(runId)).forecast(1).data[0], first);
  assert.match(
    await cistern(folder.root, "runs", "out", "--replay", runId, "--trial", "trial.ts"),
    /identical/,
  );

  // Both workers still run the built-in trial, on each point's data.
  const curve = { ...SMALL, grid: { "data.noise": [0, 0.1] }, seeds: [1] };
  assert.deepEqual(
    timeless(await sweep(curve, { queue: urlOf(port) })),
    timeless(await sweep(curve)),
  );
});
