import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import {
  ESN,
  Figure,
  load,
  openExperiment,
  readRuns,
  replayRun,
  serveRuns,
  setWarningHandler,
  simulate,
  summarizeRuns,
  sweep,
  tune,
} from "../../../mod.ts";
import { logBatches } from "../../../src/tracking/mlflow/batches.ts";
import { recordLines, scratch, timeless } from "../../support/sweeps.ts";

const LIBRARY = import.meta.resolve("../../../mod.ts");
const GRID = { grid: { a: [1, 2, 3], word: ["x", "y"] }, seeds: [1, 2] };
const refusal = (message) => ({ name: "CisternError", message });

/** Sweeps, and gives the runs with the warnings. */
async function swept(spec, options) {
  const warnings = [];
  const runs = await sweep(spec, { ...options, onWarning: (text) => warnings.push(text) });
  return { runs, rows: runs.toRecords(), warnings: warnings.join("\n") };
}

Deno.test("a function's metrics are ranked, its throws are recorded, and it resumes", async () => {
  using folder = scratch();
  const out = folder.root;
  let [calls, isBroken] = [0, true];
  const trial = ({ params, seed }) => {
    calls++;
    if (isBroken && params.a === 2 && seed === 2) throw new TypeError("no <two>");
    return { capacity: 10 * params.a + seed + (params.word === "y"), seconds: 0.25 };
  };
  const { runs, rows, warnings } = await swept({ trial, ...GRID }, { out });
  assert.equal(rows.length, 12);
  for (const { a, word, seed, status, error, capacity, seconds } of rows) {
    if (a === 2 && seed === 2) {
      assert.deepEqual([status, error, capacity], ["failed", "no <two>", null]);
    } else {assert.deepEqual([status, capacity, seconds], [
        "ok",
        10 * a + seed + (word === "y"),
        0.25,
      ]);}
  }
  assert.match(warnings, /first that failed: no <two>/);
  const [best] = (await summarizeRuns(runs)).toRecords();
  assert.deepEqual([best.a, best.word, best.runs, best.capacity], [3, "y", 2, 32.5]);
  assert.match(
    Deno.readTextFileSync(folder.path("report.html")),
    /a median of 32.5 over 2 seeds[^]*capacity by a[^]*no &#60;two/,
  );

  const lowest = { trial, ...GRID, metric: { name: "capacity", higherIsBetter: false } };
  assert.equal((await summarizeRuns((await swept(lowest, { out })).runs)).toRecords()[0].a, 1);
  assert.equal(calls, 12);
  isBroken = false;
  await swept({ trial, ...GRID, seeds: [1, 2, 3] }, { out, retryFailed: true });
  assert.deepEqual([calls, (await readRuns(out)).height], [12 + 2 + 6, 18]);

  const edited = await swept({ trial: () => 1, ...GRID }, { out });
  assert.match(edited.warnings, /anew, because the trial's code has changed.*18 earlier runs/);
  assert.deepEqual([edited.rows[0].score, (await readRuns(out)).height], [1, 30]);
});

Deno.test("an adaptive search of a function finds its peak, prunes, and resumes", async () => {
  using folder = scratch();
  const space = { x: { uniform: [-2, 2] }, rate: { logUniform: [1e-4, 1] } };
  let calls = 0;
  const trial = ({ params: { x, rate }, seed }) => {
    calls++;
    return { reward: seed / 1e3 - (x - 0.7) ** 2 - (Math.log10(rate) + 3) ** 2 };
  };
  const spec = (count) => ({ trial, seeds: [1, 2], search: { count, space, prune: true } });
  await sweep(spec(12), { out: folder.root });
  const runs = await sweep(spec(24), { out: folder.root });
  const rows = runs.toRecords();
  assert.equal(calls, rows.filter(({ status }) => status === "ok").length);
  assert.ok(rows.some(({ status }) => status === "pruned"));
  assert.deepEqual(timeless(runs), timeless(await sweep(spec(24))));
  const [best] = (await summarizeRuns(runs)).toRecords();
  assert.ok(best.reward > -0.05, `${best.reward}`);
  const drawn = await sweep({ trial, random: { count: 5, space } });
  assert.equal(new Set(drawn.getColumn("x")).size, 5);
});

Deno.test("a trial's model and figures are kept and shown, and replay asks for the trial", async () => {
  using folder = scratch();
  const [out, x] = [folder.root, simulate("henon", { steps: 300 })];
  let drift = 0;
  const trial = async ({ params: { nodes }, seed, signal }) => {
    const model = new ESN({ nodes, seed, ridge: 1e-6 });
    await model.train(x, { signal });
    const metrics = { error: 1 / nodes, first: model.forecast(1).data[0] + drift };
    return { metrics, model, figures: { sketch: new Figure(`<svg id="${nodes}"/>`, "A sketch") } };
  };
  const [, { runId, first }] =
    (await sweep({ trial, grid: { nodes: [5, 9] }, metric: "error" }, { out })).toRecords();
  const replayed = await replayRun(out, runId, { trial });
  assert.deepEqual([replayed.identical, replayed.figures.first], [true, {
    recorded: first,
    replayed: first,
  }]);
  const stored = [
    await load(folder.path("best.safetensors")),
    await (await openExperiment(out)).load(runId),
  ];
  for (const model of [...stored, replayed.model]) assert.equal(model.forecast(1).data[0], first);
  drift = 1;
  assert.equal((await replayRun(out, runId, { trial })).identical, false);
  await assert.rejects(replayRun(out, runId), refusal(/holds no code. Give the trial again/));
  await assert.rejects(
    replayRun(out, runId, { trial: assert.fail }),
    refusal(/text of this trial is another/),
  );
  assert.ok(recordLines(out).every((line) => !line.includes("model.train")));

  await using dashboard = await serveRuns(out, { port: 0 });
  const ask = async (path) => await (await fetch(`${dashboard.url}api/${path}`)).text();
  assert.equal(JSON.parse(await ask("view")).best.runId, runId);
  assert.equal(await ask(`figure/${runId}/0`), '<svg id="9"/>');
  const record = recordLines(out).map((line) => JSON.parse(line)).find((each) =>
    each.runId === runId
  );
  const [{ params, metrics }] = logBatches(record);
  assert.deepEqual(params.map(({ key }) => key).sort(), ["code", "nodes", "seed"]);
  assert.equal(metrics.find(({ key }) => key === "first").value, first);
});

Deno.test("a module runs on Workers and shards, survives an exit, and is read anew when edited", async () => {
  using folder = scratch();
  const module = (factor) =>
    folder.write(
      "trial.ts",
      `import { VERSION } from "${LIBRARY}";
      export default ({ params, seed }) => {
        if (params.a === 3 && params.word === "x" && seed === 1) Deno.exit(7);
        return { loss: ${factor} * params.a + seed, onWorker: Number(VERSION && "WorkerGlobalScope" in globalThis) };
      };`,
    );
  module(10);
  const [spec, out] = [
    folder.write("spec.json", { trial: "./trial.ts", ...GRID }),
    folder.path("out"),
  ];
  assert.equal((await swept(spec, { out, shard: "1/2", workers: 1 })).rows.length, 6);
  const { rows } = await swept(spec, { out, workers: 2 });
  const { ok, failed } = Object.groupBy(rows, ({ status }) => status);
  assert.deepEqual([ok.length, recordLines(out).length], [11, 12]);
  assert.match(failed[0].error, /exited with code 7/);
  for (const { a, seed, loss, onWorker } of ok) {
    assert.deepEqual([loss, onWorker], [10 * a + seed, 1]);
  }

  const [edited] =
    (await swept({ trial: module(20), grid: { a: [1], word: ["x"] } }, { out })).rows;
  assert.equal(edited.loss, 21);
  assert.notEqual(edited.runId, rows[0].runId);
});

Deno.test("a mistake in a spec with a trial is named, and a mistake in its result is recorded", async () => {
  using folder = scratch();
  const trial = () => ({ loss: 1 });
  const search = { count: 9, prune: true, space: { a: { uniform: [0, 1] } } };
  for (
    const [spec, message, options] of [
      [{ trial: 5 }, /trial must be a function or the path of a module, got 5/],
      [{ trial, data: { system: "lorenz" } }, /data is for the built-in trial/],
      [{ trial, metric: trial }, /metric must be the name of a metric/],
      [{ trial, search }, /two or more seeds/],
      [{ trial, grid: { a: [trial] } }, /must be plain JSON/],
      [{ trial: trial.bind(null) }, /bound or built-in/],
      [{ trial }, /function cannot go through a queue/, { queue: "redis://127.0.0.1:1" }],
      [{ trial: folder.path("absent.ts") }, /no such file/],
      [
        { trial: folder.write("named.ts", "export const trial = 1;") },
        /default export must be a function/,
      ],
    ]
  ) await assert.rejects(sweep(spec, { out: folder.path("out"), ...options }), refusal(message));
  assert.deepEqual(recordLines(folder.path("out")), []);

  const results = [undefined, { loss: "low" }, { metrics: { loss: 1 }, figure: 1 }, { los: NaN }];
  const { rows, warnings } = await swept({
    trial: ({ params }) => results[params.at],
    grid: { at: [0, 1, 2, 3] },
    metric: "loss",
  });
  [/must return numbers by name/, /loss must be a number/, /Did you mean "figures"/].forEach((
    message,
    at,
  ) => assert.match(rows[at].error, message));
  assert.deepEqual([rows[3].status, rows[3].los], ["ok", null]);
  assert.match(warnings, /no "loss" to rank by, only los/);
});

Deno.test("an interrupted sweep says what it kept, and keeps no result that came after", async () => {
  using folder = scratch();
  for (
    const [out, message] of [[folder.root, /2 of 12 trials kept in .*report.html/], [
      undefined,
      /2 of 12 trials had ended, and nothing is kept/,
    ]]
  ) {
    const [stop, warnings] = [new AbortController(), []];
    let calls = 0;
    const trial = () => {
      if (++calls < 3) return 1;
      stop.abort();
      return out ? 2 : new Promise(() => {});
    };
    const options = { out, signal: stop.signal, onWarning: (text) => warnings.push(text) };
    await assert.rejects(sweep({ trial, ...GRID }, options), { name: "AbortError" });
    assert.match(warnings.join(), message);
  }
  assert.deepEqual([...(await readRuns(folder.root)).getColumn("score")], [1, 1]);
});

Deno.test("an interrupted tune says what it kept, and goes on from there", async () => {
  using folder = scratch();
  const [x, warnings] = [simulate("henon", { steps: 300 }), []];
  const options = { nodes: 10, seed: 1, trials: 8, workers: 1 };
  const before = setWarningHandler((text) => warnings.push(text));
  using _ = { [Symbol.dispose]: () => setWarningHandler(before) };
  for (const out of [undefined, folder.root]) {
    const stop = new AbortController();
    const onProgress = ({ done }) => done === 3 && stop.abort();
    await assert.rejects(tune(x, { ...options, out, onProgress, signal: stop.signal }), {
      name: "AbortError",
    });
  }
  assert.match(warnings[0], /^Interrupted. \d trials had ended, and nothing is kept.*best so far/);
  assert.match(
    warnings[1],
    new RegExp(`^Interrupted. ${recordLines(folder.root).length} trials kept in`),
  );
  assert.ok(existsSync(folder.path("report.html")));
  const resumed = await tune(x, { ...options, out: folder.root });
  assert.deepEqual(resumed.trials, (await tune(x, options)).trials);
});
