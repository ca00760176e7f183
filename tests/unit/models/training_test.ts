import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Series } from "../../../src/series/series.ts";
import { inFolder } from "../../support/folder.ts";
import { onEachBackend } from "../../support/backends.ts";
import { call } from "../../support/programs.ts";
import { assertSame, forEachKind, KINDS, logOf, refuses, trained, waves } from "./support.ts";

const long = waves(1_500);

forEachKind("progress rises to its total", async (make) => {
  for (const ridge of [1e-3, "auto"]) {
    const seen = [];
    const onProgress = (progress) => seen.push(progress);
    await make({ ridge, nodes: 10 }).train([long, waves(50)], { onProgress });
    assert.ok(seen.length > 2 && seen.every(({ done }, at) => !at || done >= seen[at - 1].done));
    assert.equal(seen.at(-1).done, seen.at(-1).total);
  }
});

forEachKind("an abort or a failure leaves the earlier model intact", async (make) => {
  const model = await trained(make(), waves(100), { saveStates: true });
  const [before, { savedStates }] = [model.toParts(), model];
  const stop = new AbortController();
  const fail = () => {
    throw new RangeError("failed");
  };
  const attempts = [
    [{ signal: AbortSignal.abort() }, "AbortError"],
    [{ signal: stop.signal, onProgress: () => stop.abort() }, "AbortError"],
    [{ onProgress: fail }, "RangeError"],
    [{ trainer: { fit: fail } }, "RangeError"],
  ];
  for (const [options, name] of attempts) {
    await assert.rejects(model.train(long, { ...options, saveStates: true }), { name });
  }
  assert.deepEqual(model.toParts(), before);
  assert.equal(model.savedStates, savedStates);
});

Deno.test("a timer can abort training, on this thread and on Workers", async () => {
  const rows = new Series(new Float64Array(1_000_000).map((_, t) => Math.sin(t)), 1);
  for (const workers of [1, 2]) {
    const stop = new AbortController();
    let [timer, share] = [undefined, 0];
    const onProgress = ({ done, total }) => {
      timer ??= setTimeout(() => stop.abort());
      share = done / total;
    };
    const model = KINDS.EnsembleESN({ nodes: 200 });
    const training = model.train(rows, { workers, onProgress, signal: stop.signal });
    await assert.rejects(training, { name: "AbortError" });
    assert.ok(share < 0.9 && !model.trained, `stopped at ${share}`);
  }
});

onEachBackend("the result is the same at any worker count and batchSize", async () => {
  const models = [
    () => KINDS.ESN({ nodes: 200 }),
    () => KINDS.LocalESN({ ridge: "auto", noise: 0.01 }),
    () => KINDS.EnsembleESN({ members: 3, nodes: 150, ridge: 1e-12 }),
    () => KINDS.ContinuousESN({ chunks: 3, locality: 1 }),
  ];
  for (const make of models) {
    const [first, ...others] = [{ workers: 1 }, { workers: 3, batchSize: 2 }, { batchSize: 1 }];
    const train = (options) =>
      trained(make(), [waves(400), waves(90)], { ...options, saveStates: true });
    const expected = await train(first);
    for (const options of others) {
      const model = await train(options);
      assert.deepEqual(model.toParts(), expected.toParts());
      assertSame(model.savedStates, expected.savedStates);
    }
  }
});

Deno.test("a mistake found on a Worker arrives as a CisternError", async () => {
  const model = KINDS.ContinuousESN({ chunks: 3, timeConstant: 1e9 });
  await refuses(() => model.train(waves(20), { dt: 1, workers: 2 }), /cannot be integrated/);
});

Deno.test("the console and the file each log from their own level", async () => {
  await inFolder(async (folder) => {
    const path = `${folder}/model.log`;
    const model = KINDS.ESN();
    assert.deepEqual(await logOf(() => trained(model)), []);
    model.setConsoleLogger("info");
    model.setFileLogger("debug", path);
    assert.match(
      (await logOf(() => trained(model))).join("\n"),
      /^cistern info: fitted \d+ rows.*$/,
    );
    const text = await Deno.readTextFile(path);
    assert.match(text, /^\S+Z DEBUG training .* seed 1\n\S+Z INFO fitted .*\n$/);
    model.setConsoleLogger("off");
    model.setFileLogger("off");
    assert.deepEqual(await logOf(() => trained(model)), []);
    assert.equal(await Deno.readTextFile(path), text);
    await refuses(() => model.setConsoleLogger("INFO"), /Did you mean "info"/);
    await refuses(() => model.setFileLogger("info"), /needs a path/);
    await refuses(() => model.setFileLogger("info", `${path}/log`), /Cannot write the log file/);
  });
});

for (const flags of [[], ["--allow-read"], ["--allow-all"]]) {
  Deno.test(`a program with ${flags[0] ?? "no permission"} trains quietly and ends`, async () => {
    const program = fileURLToPath(new URL("./train_all_kinds.ts", import.meta.url));
    const { code, stdout, stderr } = await call([Deno.execPath()], {
      args: ["run", "--quiet", "--no-prompt", ...flags, program],
      signal: AbortSignal.timeout(120_000),
    });
    assert.deepEqual([code, stderr, stdout], [0, "", "5\n".repeat(4)]);
  });
}

Deno.test("later trainings reuse idle Workers, replace aborted ones, and let the program end", async () => {
  const program = fileURLToPath(new URL("./train_repeatedly.ts", import.meta.url));
  // Workers rest for longer than this, so the program cannot have waited for them.
  const signal = AbortSignal.timeout(25_000);
  const { code, stdout, stderr } = await call([Deno.execPath(), "run", "-qA", program], { signal });
  assert.deepEqual([code, stderr, stdout], [0, "", "2 2\nAbortError\n4\n"]);
});
