import assert from "node:assert/strict";
import { openExperiment, readRuns, sweep } from "../../../mod.ts";
import { mergeFolders } from "../../../src/tracking/outputs.ts";
import { readRecords, settle } from "../../../src/tracking/store.ts";
import { madeUpRecord, scratch, SMALL } from "../../support/sweeps.ts";

const wordsIn = async (folder, id) => {
  const { note = null, tags = null } = (await readRuns(folder)).toRecords().find(({ runId }) =>
    runId === id
  );
  return [note, tags];
};

Deno.test("annotate changes what it is given, and nothing else of the run", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.root);
  const id = await experiment.log(null, { metrics: { mae: 1 }, note: "first", tags: ["draft"] });
  const rest = async () =>
    (await experiment.runs()).toRecords().map(({ note: _, tags: __, ...run }) => run);
  const before = await rest();
  await experiment.annotate(id.slice(0, 6), { note: "second" });
  assert.deepEqual(await wordsIn(folder.root, id), ["second", '["draft"]']);
  await experiment.annotate(id, { tags: { stage: 2 } });
  assert.deepEqual(await wordsIn(folder.root, id), ["second", '{"stage":"2"}']);
  await experiment.annotate(id, { note: null, tags: [] });
  assert.deepEqual(await wordsIn(folder.root, id), [null, null]);
  assert.deepEqual(await rest(), before);
  await assert.rejects(experiment.annotate("none", { note: "" }), /There is no run "none"/);
  await assert.rejects(experiment.annotate(id, { metrics: {} }), /no option "metrics"/);
  await assert.rejects(experiment.annotate(id, { note: 3 }), /note must be text/);
  await assert.rejects(experiment.annotate(id, { tags: [{}] }), /tags must be words/);
});

Deno.test("a swept run keeps the words of two writers through a new metric and a merge", async () => {
  using folder = scratch();
  const [out, copy] = [folder.path("out"), folder.path("copy")];
  const spec = { ...SMALL, grid: {}, seeds: [1] };
  const [{ runId }] = (await sweep(spec, { out, workers: 1 })).toRecords();
  const merge = async () => mergeFolders(await readRecords(out), [out], copy, { choose: () => [] });
  await merge();
  const [one, other] = [await openExperiment(out), await openExperiment(out)];
  await Promise.all([
    one.annotate(runId, { note: "mine" }),
    other.annotate(runId, { tags: "theirs" }),
  ]);
  assert.deepEqual([await merge(), await merge()], [1, 0]);
  await sweep({ ...spec, metric: "mae" }, { out, workers: 1 });
  for (const each of [out, copy]) {
    assert.deepEqual(await wordsIn(each, runId), ["mine", '["theirs"]']);
  }
  assert.match(Deno.readTextFileSync(folder.path("out", "report.html")), />mine</);
});

Deno.test("every order of reading gives the same words", () => {
  const noted = (value, at) => madeUpRecord(1, 1, { annotations: { note: { value, at } } });
  const records = [
    noted("old", 1),
    noted("a", 2),
    noted("b", 2),
    madeUpRecord(1, 1, { finishedAt: 1 }),
  ];
  for (const first of records.keys()) {
    const turned = [...records.slice(first), ...records.slice(0, first)];
    for (const order of [turned, turned.toReversed()]) {
      const { finishedAt, annotations } = order.reduce((held, record) => settle(held, record));
      assert.deepEqual([finishedAt, annotations.note.value], [1, "b"]);
    }
  }
});
