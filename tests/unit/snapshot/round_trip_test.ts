import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ContinuousESN, ESN } from "../../../src/models/mod.ts";
import { Series } from "../../../src/series/series.ts";
import { fromBytes, load } from "../../../src/snapshot/mod.ts";
import { inFolder } from "../../support/folder.ts";
import { lorenz, SMALL, trained, zoo } from "../../support/zoo.ts";

const { model } = await trained("plain");

Deno.test("every kind comes back with the same class, parts and bytes", async () => {
  for (const { name, model } of await zoo()) {
    const bytes = await model.toBytes();
    const loaded = await fromBytes(bytes);
    assert.equal(loaded.constructor, model.constructor, name);
    assert.deepEqual(loaded.toParts(), model.toParts(), name);
    assert.deepEqual(await loaded.toBytes(), bytes, name);
  }
});

Deno.test("a drawn seed is stored, so a new model trains to the same readout", async () => {
  const fresh = new ESN({ nodes: 20, ridge: 1e-4 });
  const loaded = await fromBytes(await fresh.toBytes());
  assert.equal(loaded.trained, false);
  for (const each of [fresh, loaded]) await each.train(lorenz);
  assert.deepEqual(loaded.readout, fresh.readout);
});

Deno.test("the weights are read from the file, not drawn again", async () => {
  const changed = model.withInputMatrix(model.inputMatrix.toArray().reverse());
  const loaded = await fromBytes(await changed.toBytes());
  assert.deepEqual(loaded.inputMatrix.toArray(), model.inputMatrix.toArray().reverse());
});

Deno.test("a continuous model keeps its clock at every stage after a reset", async () => {
  const original = new ContinuousESN({ nodes: 12, ridge: 1e-3, seed: 1 });
  await original.train(lorenz.slice(0, 100), { dt: 0.02 });
  original.reset();
  for (const [row, time] of [-0, 0.03, 0.04, 0.1].entries()) {
    const loaded = await fromBytes(await original.toBytes());
    const next = (each) => each.run(lorenz.slice(row, row + 1), { times: [time] }).data;
    assert.deepEqual(next(loaded), next(original));
  }
});

Deno.test("a model does not share memory with the bytes that it came from", async () => {
  const padded = new Uint8Array([0, ...await model.toBytes()]);
  const loaded = await fromBytes(padded.subarray(1));
  padded.fill(0);
  assert.deepEqual(loaded.toParts(), model.toParts());
  assert.ok((await fromBytes((await model.toBytes()).buffer)).trained);
});

Deno.test("save stores the model as it was at the call", () =>
  inFolder(async (folder) => {
    const moving = model.clone();
    const saving = moving.save(join(folder, "m"));
    moving.reset();
    await saving;
    assert.deepEqual((await load(join(folder, "m"))).state, model.state);
  }));

const WRAPPERS = {
  gzip: [".gz", "\x1f\x8b"],
  zip: [".ZIP", "PK"],
  xz: [".xz", "\xfd7zXZ"],
  bz2: [".bz2", "BZh"],
};
for (const [compression, [extension, magic]] of Object.entries(WRAPPERS)) {
  Deno.test(`${compression} is written by extension or option, and read by content`, () =>
    inFolder(async (folder) => {
      const [named, misnamed] = [`m${extension}`, "m.zst"].map((name) => join(folder, "new", name));
      await model.save(named);
      await model.save(pathToFileURL(misnamed), { compression });
      const files = [named, misnamed].map((path) => Deno.readFileSync(path));
      for (const bytes of [...files, await model.toBytes({ compression })]) {
        assert.equal(String.fromCharCode(...bytes.subarray(0, magic.length)), magic);
      }
      assert.deepEqual((await load(misnamed)).toParts(), model.toParts());
    }));
}

Deno.test("a wrong call names its cause and writes nothing", () =>
  inFolder(async (folder) => {
    const path = join(folder, "m");
    const custom = new ESN({ ...SMALL, features: (state) => state });
    const wide = Series.from([[1, 2], [3, 4]]);
    for (
      const [call, message] of [
        [() => model.save(`${path}.zst`), /\.zst is not supported\. Use \.gz, \.zip, \.xz, \.bz2/],
        [() => model.save(path, { compression: "gz" }), /must be one of none, gzip, zip, xz, bz2/],
        [() => model.save(path, { compress: true }), /Did you mean "compression"/],
        [() => model.save(), /save takes the path of a file/],
        [() => model.save(folder), /Cannot write/],
        [() => custom.save(path), /your own feature function/],
        [() => load(path), /Cannot read .*: no such file/],
        [() => load(folder), /Cannot read/],
        [() => fromBytes(wide), /takes a Uint8Array/],
      ]
    ) await assert.rejects(call, { name: "CisternError", message });
    assert.deepEqual([...Deno.readDirSync(folder)], []);
  }));
