import assert from "node:assert/strict";
import { ESN, exportModel, Series, setWarningHandler, simulate } from "../../../mod.ts";
import { show, warn } from "../../../src/support/mod.ts";

Deno.test("control characters in column names reach no summary, warning or error", async () => {
  const names = ["a\x1b[2J", "b\x9b2J\x7f", "c\r\u202e"];
  const x = new Series(simulate("lorenz", { steps: 300 }).data, names);
  const model = new ESN({ nodes: 20, seed: 1 });
  await model.train(x);
  const texts = [Deno.inspect(x), Deno.inspect(model), show(names[1]), show(names)];
  texts.push(exportModel(model, { formats: ["c"] }).report.summary);
  assert.throws(() => x.select(["absent"]), ({ message }) => texts.push(message) > 0);
  const previous = setWarningHandler((text) => texts.push(text));
  warn(names.join());
  setWarningHandler(previous);
  for (const text of texts) {
    assert.doesNotMatch(text, /(?!\n)\p{Cc}|\u202e/u);
    assert.match(text, /b\\(u00|x)9b2J/i);
  }
});
