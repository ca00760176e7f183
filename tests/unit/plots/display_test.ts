import assert from "node:assert/strict";
import { Series } from "../../../src/series/mod.ts";
import { JUPYTER_DISPLAY, tableBundle } from "../../../src/support/display.ts";
import { ProgressBar, progressLine } from "../../../src/support/progress.ts";

Deno.test("a table aligns its text and escapes its HTML", () => {
  const bundle = tableBundle({ title: "<t>", header: ["name", "n"], rows: [["<i>", Math.PI]] });
  assert.equal(bundle["text/plain"], "<t>\nname       n\n<i>   3.1416");
  assert.doesNotMatch(bundle["text/html"], /<t>|<i>/);
});

Deno.test("a Series shows its shape, its ends and statistics of its finite values", () => {
  const values = [...Array.from({ length: 101 }, (_, row) => row), NaN];
  const text = Series.from(values)[JUPYTER_DISPLAY]()["text/plain"];
  for (const part of [/102 rows × 1 column/, /101 +NaN/, /mean +50\n/, /max +100\n/, /: 1$/]) {
    assert.match(text, part);
  }
  const wide = new Series(new Float64Array(1e6), 1000)[JUPYTER_DISPLAY]();
  assert.match(wide["text/plain"], /x3 +… +x996/);
  assert.match(Series.from([])[JUPYTER_DISPLAY]()["text/plain"], /0 rows/);
});

Deno.test("a progress line never fills its terminal", () => {
  const frame = { label: "tuning", share: 0.5, status: `50%  ${"best\nso far ".repeat(9)}` };
  for (const width of [10, 40, 80]) {
    assert.ok(progressLine(frame, width).length < width);
    assert.doesNotMatch(progressLine(frame, width), /\n/);
  }
});

Deno.test("in a notebook a bar is one display, updated in place and then cleared", () => {
  const sent = [];
  const broadcast = (type, content) => void sent.push({ type, ...content });
  let time = 1000;
  Deno.jupyter = { broadcast };
  performance.now = () => time;
  try {
    using bar = new ProgressBar();
    for (let done = 0; done < 3; done++, time += 1000) bar.update({ label: "<x>", done, total: 4 });
  } finally {
    delete performance.now;
    Deno.jupyter = undefined;
  }
  assert.deepEqual(sent.map(({ type }) => type), [
    "display_data",
    "update_display_data",
    "update_display_data",
  ]);
  assert.equal(new Set(sent.map(({ transient }) => transient.display_id)).size, 1);
  assert.match(sent[1].data["text/html"], /&#60;x&#62;.*50%, 2 s left/);
  assert.equal(sent[2].data["text/html"], "");
});
