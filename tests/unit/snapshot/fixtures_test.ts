import { FIRST_KINDS, FORMAT_VERSION, formatVersion } from "../../../src/snapshot/versions.ts";
import { assertClose } from "../models/support.ts";
import { MODEL_KINDS } from "../../../src/models/options/kinds.ts";
import { ESN, load, readSeries } from "../../../mod.ts";
import { continuation } from "../../support/continuation.ts";
import assert from "node:assert/strict";

const numbers = ({ forecast, outputs, state }) => [forecast, outputs, state].flat(2);

for (let version = 1; version <= FORMAT_VERSION; version++) {
  const folder = new URL(`../../fixtures/snapshots/v${version}/`, import.meta.url);
  const files = [...Deno.readDirSync(folder)].map(({ name }) => name).sort()
    .filter((name) => name.includes(".safetensors"));
  const recordOf = (file) =>
    JSON.parse(Deno.readTextFileSync(new URL(file.replace(/\..*/, ".json"), folder)));

  Deno.test(`format ${version} has a fixture of every kind that it brought, trained and not`, () => {
    const found = files.map(recordOf).map(({ facts }) => `${facts.kind} ${!!facts.training}`);
    const own = MODEL_KINDS.filter((kind) => FIRST_KINDS.includes(kind) === (version === 1));
    const wanted = version === 3
      ? ["ForecasterModel true", "SharedModel true", "CombinedModel true"]
      : own.flatMap((kind) => [`${kind} true`, `${kind} false`]);
    assert.deepEqual(wanted.filter((fixture) => !found.includes(fixture)), []);
  });

  for (const file of files) {
    Deno.test(`format ${version}: ${file} continues as it did when it was written`, async () => {
      const { facts, task, expected } = recordOf(file);
      const model = await load(new URL(file, folder));
      assert.equal(model.constructor.name, facts.kind);
      const header = new TextDecoder().decode((await model.toBytes()).subarray(0, 200));
      assert.ok(header.includes(`"format_version":"${version}"`), "it is saved in another format");
      // A later release may show more options, but must keep all that were stored.
      for (const [name, value] of Object.entries(facts)) {
        const found = JSON.parse(JSON.stringify(model[name]));
        assert.deepEqual(found, name === "options" ? { ...found, ...value } : value, name);
      }
      // Processors differ in whether they fuse a multiplication with an addition.
      const tolerance = facts.options.precision === "f32" ? 1e-3 : 1e-9;
      const found = numbers(await continuation(model, task));
      assert.equal(found.length, numbers(expected).length);
      numbers(expected).forEach((value, at) =>
        assert.ok(Math.abs(found[at] - value) <= tolerance, `${found[at]} is not ${value}`)
      );
    });
  }
}

Deno.test("stored compact and yearless times go on in their spelling", async () => {
  for (const [name, next] of [["compact", "20240302_0000"], ["yearless", "03-02 00:00"]]) {
    const file = new URL(`../../fixtures/snapshots/v3/${name}_times.safetensors`, import.meta.url);
    assert.deepEqual((await load(file)).forecast(0).time.next(1).labels, [next]);
  }
});

Deno.test("only times in a spelling that the releases lack need format 3", async () => {
  const versions = {
    "2024-03-01 HH:00": 1,
    "20240301THH0000Z": 1,
    "20240301HH": 1,
    "HH:00:00": 1,
    "2024-03-01 HHh30": 3,
    "20240301 HH:00": 3,
    "1HH:00:00": 3,
    "Mar 1 HH:00": 3,
  };
  for (const [spelling, version] of Object.entries(versions)) {
    const lines = Array.from(
      { length: 14 },
      (_, at) => `${spelling.replace("HH", 10 + at)},${at % 5}`,
    );
    const model = new ESN({ nodes: 5, ridge: 0.1, seed: 1 });
    await model.train(await readSeries(new TextEncoder().encode(["time,y", ...lines].join("\n"))));
    assert.ok(model.forecast(1).time.dated, spelling);
    assert.equal(formatVersion(model.toParts()), version, spelling);
  }
});

const OTHER_USES = {
  learning: (model, rows) => model.learn(rows),
  classifier: (classifier, rows) => classifier.scores([rows]),
  balanced_classifier: (classifier, rows) => classifier.scores([rows]),
};

for (const [name, use] of Object.entries(OTHER_USES)) {
  Deno.test(`the stored snapshot for ${name} goes on as it did`, async () => {
    const folder = new URL(`../../fixtures/snapshots/${name}/`, import.meta.url);
    const { rows, outputs } = JSON.parse(await Deno.readTextFile(new URL("expected.json", folder)));
    assertClose(use(await load(new URL("model.safetensors", folder)), rows), outputs, 1e-9);
  });
}
