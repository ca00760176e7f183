/** What a user of an earlier release is told. */
import assert from "node:assert/strict";
import { combine, ESN, exportModel, loadDataset, NVAR, VERSION } from "../../mod.ts";

const read = (path) => Deno.readTextFileSync(new URL(`../../${path}`, import.meta.url));

Deno.test("a combination's error, its exported files and the manual name --model esn", async () => {
  const esn = new ESN({ nodes: 10, seed: 1 });
  await esn.train(await loadDataset("sunspots"));
  const combination = combine([esn, esn]);
  for (const model of [combination, new NVAR()]) {
    assert.throws(() => model.withOptions({ nodes: 20 }), /nodes.*--model esn/);
    assert.throws(() => model.withOptions({ leakRate: 0.5 }), /leakRate.*--model esn/);
  }
  const heads = (model) =>
    Object.values(exportModel(model).files).map((text) => /^(\/\/.*\n)+/.exec(text)[0]);
  for (const head of heads(combination)) assert.match(head, /W_OUT_DATA.*--model esn/);
  for (const head of heads(esn)) assert.doesNotMatch(head, /--model esn/);
  assert.match(read("docs/install.md"), /## Upgrading[^#]*--model esn/);
});

Deno.test("the version is one number everywhere, and is not that of the earlier releases", () => {
  assert.notEqual(VERSION, "0.1.0");
  for (const file of ["deno.json", "package.json"]) {
    assert.equal(JSON.parse(read(file)).version, VERSION);
  }
  assert.ok(read("docs/install.md").includes(`cistern-${VERSION}.tgz`));
});

Deno.test("the service's page says who can read the output of its DynamicUser", () => {
  assert.match(read("docs/cistern-model.service"), /^DynamicUser=yes$/m);
  assert.match(read("docs/export_devices.md"), /DynamicUser[^.]*without root/);
});
