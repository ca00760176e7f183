import assert from "node:assert/strict";
import * as cistern from "../../mod.ts";
import { optionSchema } from "../../src/models/mod.ts";

const { ESN, help } = cistern;
const title = (topic) => help(topic).text.split("\n")[0];
const words = (topic) => help(topic).text.replace(/\s+/g, " ");

Deno.test("every export is found by its name and by itself", () => {
  for (const [name, value] of Object.entries(cistern)) {
    assert.equal(title(name), name);
    if (name !== "VERSION") assert.equal(title(value), name);
  }
});

Deno.test("a function shows its signature, its comment, and its options with their defaults", () => {
  const { text } = help(cistern.tune);
  assert.match(text, /^function tune\(x: .*, options\?: TuneOptions\): Promise<TuneResult>$/m);
  assert.match(text, /^ {2}import \{ simulate, tune \} from "\.\/mod\.ts";$/m);
  assert.match(text, /^trials\?: number\n {4}How many .* Default 48\.$/m);
  assert.match(text, /^leakRate\?: number$/m);
});

Deno.test("a model class shows every option that it takes", () => {
  for (const kind of ["ESN", "LocalESN", "EnsembleESN", "ContinuousESN"]) {
    const shown = Array.from(help(kind).text.matchAll(/^(\w+)\?: /gm), ([, name]) => name);
    const missing = Object.keys(optionSchema(kind).shape).filter((name) => !shown.includes(name));
    assert.deepEqual(missing, [], kind);
  }
  const { nodes, leakRate, spectralRadius } = new ESN().options;
  for (const [name, value] of Object.entries({ nodes, leakRate, spectralRadius })) {
    assert.ok(words(`ESN.${name}`).includes(`Default ${value}`), name);
  }
});

Deno.test("an instance, a subclass, a method and a result lead to what they are", () => {
  const esn = new ESN();
  class Mine extends ESN {}
  for (const each of [esn, Mine, new Mine()]) assert.equal(title(each), "ESN");
  for (const each of [esn.train, "ESN.train", "ESN.prototype.train"]) {
    assert.equal(title(each), "Model.train");
  }
  assert.equal(title(cistern.SequenceClassifier.prototype.train), "SequenceClassifier.train");
  assert.equal(title(cistern.Experiment.prototype.load), "Experiment.load");
  assert.equal(title(cistern.getBackend()), "BackendInfo");
});

Deno.test("an option is found by its name, with all its uses", () => {
  assert.equal(title("leakRate"), "ModelOptions.leakRate");
  assert.match(title("tune.trials"), /\.trials$/);
  assert.match(help("ReadOptions").text, /^columns\?: /m);
  assert.match(words("seed"), /^This name has \d+ uses.* ModelOptions\.seed\?: number Fixes/);
  assert.match(words("spectralRadius"), /function spectralRadius.*ModelOptions\.spectralRadius\?/);
});

Deno.test("an unknown name gets the nearest, and stays text", () => {
  assert.match(words("autoForcast"), /nearest names are `autoForecast`/);
  assert.match(words("leak_rate"), /nearest names are `leakRate`/);
  assert.match(words("ESN.trian"), /nearest names are .*`train`/);
  assert.match(words("constructor"), /nothing named/);
  assert.doesNotMatch(help("<img src=x>").html, /<img/);
  for (const value of [null, 3, "", {}, [], Object.create(null)]) {
    assert.match(words(value), /no documentation/);
  }
});

Deno.test("with no argument, every export is listed under a subject", () => {
  const { text } = help();
  assert.match(text, /^Figures\n-+\n\n`Figure`/m);
  assert.deepEqual(Object.keys(cistern).filter((name) => !text.includes(`\`${name}\``)), []);
});

Deno.test("a page prints as text, shows as HTML, and may be awaited", async () => {
  const page = await help(cistern.tune);
  assert.equal(Deno.inspect(page), page.text);
  assert.equal(`${page}`, page.text);
  const bundle = page[Symbol.for("Jupyter.display")]();
  assert.deepEqual(bundle, { "text/html": page.html, "text/plain": page.text });
  assert.match(page.html, /<code>ridge: &#34;auto&#34;<\/code>/);
});
