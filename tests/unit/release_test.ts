/** What each release offered and stored still works. Each wrote its folder of tests/fixtures/release. */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import * as cistern from "../../mod.ts";
import { onEachBackend } from "../support/backends.ts";
import { inFolder } from "../support/folder.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const FIXTURES = join(ROOT, "tests/fixtures/release");
const readJson = (path) => JSON.parse(Deno.readTextFileSync(path));
const RELEASES = ["96864b3", "f1651cc"].map((release) => {
  const fixture = (...names) => join(FIXTURES, release, ...names);
  const [surface, expected] = ["exports.json", "expected.json"]
    .map((name) => readJson(fixture(name)));
  return { release, fixture, surface, expected };
});

function assertNear(got, wanted, tolerance, what) {
  assert.deepEqual(got.map((row) => row.length), wanted.map((row) => row.length), what);
  const values = got.flat();
  wanted.flat().forEach((value, at) => {
    const gap = Math.abs(values[at] - value) / Math.max(1, Math.abs(value));
    assert.ok(gap <= tolerance, `${what} differs by ${gap}`);
  });
}

function assertHas(names, holds, what) {
  assert.deepEqual(names.filter((name) => !holds(name)), [], `missing from ${what}`);
}

async function deno(...args) {
  const command = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, env: { NO_COLOR: "1" } });
  const { stdout, stderr } = await command.output();
  return { out: new TextDecoder().decode(stdout), err: new TextDecoder().decode(stderr) };
}

const descriptor = (object, key) =>
  object &&
  (Object.getOwnPropertyDescriptor(object, key) ?? descriptor(Object.getPrototypeOf(object), key));

const dataOf = ({ system, dataset, ...options }) =>
  dataset ? cistern.loadDataset(dataset) : cistern.simulate(system, options);

Deno.test("the releases' types are all exported", async () => {
  const [{ symbols }] = Object.values(
    JSON.parse((await deno("doc", "--json", "mod.ts")).out).nodes,
  );
  const types = RELEASES.flatMap(({ surface }) => surface.types);
  assertHas(types, (name) => symbols.some((symbol) => symbol.name === name), "mod.ts");
});

Deno.test("a program that was written for the releases still type-checks, and runs", async () => {
  const program = join(ROOT, "tests/unit/release_program.ts");
  const { out, err } = await deno("run", "--check", "--quiet", "-A", program, FIXTURES);
  const errors = "2.0\n1.6\n6.0\n".repeat(2);
  assert.deepEqual([out, err], ["ESN,EnsembleESN\n".repeat(2) + errors, ""]);
});

Deno.test("the releases' commands take all their flags", async () => {
  const { tasks, exports } = readJson(join(ROOT, "deno.json"));
  // The parser names the first flag that it does not know, so no command does any work.
  const last = "--zzzz-not-a-flag";
  const all = RELEASES.flatMap(({ surface }) => Object.entries(surface.commands));
  for (const [command, lists] of Map.groupBy(all, ([command]) => command)) {
    assert.ok(tasks[command], `deno.json has no task ${command}`);
    const args = lists.flatMap(([, flags]) => Object.entries(flags))
      .map(([flag, kind]) => kind === "value" ? `${flag}=x` : flag);
    const { err } = await deno("run", "-A", exports["./cli"], command, ...new Set(args), last);
    assert.ok(err.includes(last), `${command}: ${err}`);
  }
});

Deno.test("an ESN's defaults are those of the first release", () => {
  const { options } = RELEASES[0].expected.snapshots["esn.safetensors"];
  const { nodes, seed, ridge } = options;
  assert.deepEqual(new cistern.ESN({ nodes, seed, ridge }).options, options);
});

for (const { release, fixture, surface, expected } of RELEASES) {
  Deno.test(`${release}'s values, members and names are all there`, () => {
    const { values, classes, names } = surface;
    assertHas(Object.keys(values), (name) => `${typeof cistern[name]}` === values[name], "mod.ts");
    for (const [name, members] of Object.entries(classes)) {
      const Class = cistern[name];
      const member = (key) => descriptor(Class.prototype, key);
      assertHas(members.statics, (key) => key in Class, name);
      assertHas(members.methods, (key) => typeof member(key)?.value === "function", name);
      assertHas(members.getters, (key) => member(key)?.get, name);
      assertHas(members.setters, (key) => member(key)?.set, name);
      const sample = members.sample
        ? new Class(...members.sample)
        : name === "Series" && Class.from([1, 2]);
      if (sample) assertHas(members.fields, (key) => key in sample, name);
    }
    for (const [name, items] of Object.entries(names)) {
      const now = Array.isArray(cistern[name]) ? cistern[name] : Object.keys(cistern[name]);
      assertHas(items, (item) => now.includes(item), name);
    }
  });

  Deno.test(`no default is added or changed after ${release}, since run ids hash every option`, () => {
    for (const { kind, options } of Object.values(expected.snapshots)) {
      assert.deepEqual(cistern.createModel(kind, options).options, options);
    }
  });

  onEachBackend(`${release}'s snapshots forecast as they did`, async () => {
    for (const [file, entry] of Object.entries(expected.snapshots)) {
      const model = await cistern.load(fixture("snapshots", file));
      assert.ok(model instanceof cistern[entry.kind], file);
      assert.deepEqual([model.trained, model.options], [entry.trained, entry.options], file);
      if (!entry.trained) await model.train(await dataOf(entry.trainOn));
      assert.deepEqual(model.outputColumns, entry.columns);
      const rows = model.forecast(10, entry.forecast).toArray();
      assertNear(rows, entry.rows, entry.trained ? 1e-9 : 1e-6, file);
    }
  });

  onEachBackend(`seeded programs give ${release}'s results`, async () => {
    for (const [name, { kind, options, data, rows }] of Object.entries(expected.programs)) {
      const model = new cistern[kind](options);
      await model.train(await dataOf(data));
      assertNear(model.forecast(5).toArray(), rows, 1e-6, name);
    }
  });

  onEachBackend(
    `${release}'s run folder opens, replays and resumes with nothing to rerun`,
    () =>
      inFolder(async (scratch) => {
        cpSync(fixture("sweep"), scratch, { recursive: true });
        const folder = join(scratch, "run");
        const { ids, columns, best, bestRows, figures } = expected.run;
        const idsOf = (runs) => runs.getColumn("runId").toArray().sort();
        const runs = await cistern.readRuns(folder);
        assert.deepEqual(idsOf(runs), ids);
        assertHas(columns, (name) => runs.columns.includes(name), "the table of runs");
        assert.equal((await cistern.summarizeRuns(runs)).toRecords()[0].settingId, best);
        const model = await cistern.load(join(folder, "best.safetensors"));
        assertNear(model.forecast(10).toArray(), bestRows, 1e-9, "the best model");

        const replay = await cistern.replayRun(folder, ids[0]);
        for (const [name, value] of Object.entries(figures)) {
          assert.equal(replay.figures[name].recorded, value);
          assertNear([[replay.figures[name].replayed]], [[value]], 1e-6, name);
        }

        const records = () =>
          [...Deno.readDirSync(join(folder, "records"))].map(({ name }) => name).sort()
            .map((name) => Deno.readTextFileSync(join(folder, "records", name))).join("");
        const before = records();
        const resumed = await cistern.sweep(join(scratch, "spec.json"), {
          out: folder,
          workers: 1,
        });
        assert.equal(records(), before, "trials were run again");
        assert.deepEqual(idsOf(resumed), ids);
      }),
  );

  if (!expected.others) continue;
  const { classifier, shared, learner, intervals, logged, device } = expected.others;
  const stored = ({ file }) => fixture("snapshots", file);

  onEachBackend(`${release}'s classifier and shared model answer as they did`, async () => {
    const labeller = await cistern.loadClassifier(stored(classifier));
    assert.deepEqual(labeller.classify(classifier.sequences), classifier.labels);
    assertNear(labeller.scores(classifier.sequences).toArray(), classifier.scores, 1e-9, "scores");
    const model = await cistern.loadSharedModel(stored(shared));
    assertNear(model.forecastFrom(shared.history, 4).toArray(), shared.rows, 1e-9, "the forecast");
    const { upper } = model.intervalsFrom(shared.history, 4)[80];
    assertNear(upper.toArray(), shared.upper, 1e-9, "the interval");
  });

  onEachBackend(`${release}'s learner, intervals and device state go on`, async () => {
    const [learning, calibrated, onDevice] = await Promise.all(
      [learner, intervals, device].map(stored).map(cistern.load),
    );
    assertNear(learning.learn(learner.input).toArray(), learner.rows, 1e-9, "the learner");
    assertNear(calibrated.intervals(6)[95].lower.toArray(), intervals.lower, 1e-9, "intervals");
    assertNear(onDevice.forecast(5).toArray(), device.rows, 1e-9, "the device's state");
  });

  Deno.test(`${release}'s logged runs open`, () =>
    inFolder(async (scratch) => {
      cpSync(fixture("logged"), scratch, { recursive: true });
      const experiment = await cistern.openExperiment(scratch);
      assert.deepEqual((await experiment.runs()).getColumn("runId").toArray().sort(), logged.ids);
      assert.equal(await experiment.best({ metric: "own" }), logged.best);
      const model = await experiment.load(logged.best);
      assertNear(model.forecast(5).toArray(), logged.rows, 1e-9, "the best run");
    }));
}
