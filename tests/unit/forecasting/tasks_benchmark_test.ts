import assert from "node:assert/strict";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { run } from "../../../bench/tasks.ts";
import { score } from "../../../bench/tasks/scores.ts";
import { readProtocols } from "../../../bench/tasks/tasks.ts";
import { noise, rows } from "../../support/made_series.ts";

Deno.test("the scores of a task are those worked out by hand", () => {
  const task = {
    ...{ horizon: 2, windows: 2, season: 1, dims: 1, benchmark: "GIFT-Eval", pooling: "pooled" },
    series: [Float64Array.of(0, 2, 4, 6, NaN, 0.5, 0.25)],
  };
  // Deciles that all agree lose their absolute error. The second window's scale is also 2.
  const deciles = [[5, 0], [0.5, 1.25]].map((forecast) => [rows(9, () => forecast)]);
  const near = (changes, expected) => {
    const scores = score({ ...task, ...changes }, deciles);
    for (const [name, value] of Object.entries(expected)) {
      assert.ok(Math.abs(scores[name] - value) < 1e-12, `${name} is ${scores[name]}`);
    }
  };
  near({}, { mase: 1 / 3, wql: 2 / 6.75, coverage: 1 / 3 });
  near({ pooling: "per-window" }, { mase: (0.5 + 0.25) / 2, wql: (1 / 6 + 1 / 0.75) / 2 });
  near({ pooling: "per-window", benchmark: "fev-bench" }, { wql: (1 / 6 + 1 / 2) / 2 });
  // A truth of 6 against deciles of 1 to 9 loses 2·(0.5 + 0.8 + 0.9 + 0.8 + 0.5 + 0.3 + 0.4 + 0.3).
  deciles[0][0] = rows(9, (at) => [at + 1, 0]);
  near({}, { wql: (1 + 1) / 6.75, coverage: 2 / 3 });
});

Deno.test("the benchmark prints a folder's tasks beside their published scores", async () => {
  const [folder, log, printed] = [Deno.makeTempDirSync(), console.log, []];
  const published = { Rival: { mase: 2, wql: 0.1 }, Other: { mase: 3, wql: 0.05 } };
  const shared = { horizon: 3, windows: 2, season: 1, dims: 1, pooling: "pooled", rival: "Rival" };
  const counts = { single: 1, panel: 15, unnamed: 1 }, draw = noise(1);
  try {
    const protocols = Object.keys(counts).map((name) => ({ ...shared, name, published }));
    Deno.writeTextFileSync(join(folder, "protocol.json"), JSON.stringify(protocols));
    for (const [name, count] of Object.entries(counts)) {
      const series = rows(count, () => rows(40, (t) => 100 + 5 * t + draw()));
      const data = { freq: "D", start: rows(count, () => "2020-01-01"), series };
      Deno.writeFileSync(join(folder, `${name}.json.gz`), gzipSync(JSON.stringify(data)));
    }
    assert.throws(() => readProtocols(folder, ["singel"]), /no task singel.*single, panel/);
    console.log = (line) => printed.push(line);
    await run([folder, "single", "panel"]);
  } finally {
    console.log = log;
    Deno.removeSync(folder, { recursive: true });
  }
  const [, header, , ...lines] = printed.map((line) => line.slice(2, -2).split(" | "));
  const column = (name) => lines.map((cells) => cells[header.indexOf(name)]);
  assert.deepEqual(column("Task"), ["single", "panel", "Geometric mean; total time"]);
  assert.deepEqual(column("Other"), rows(3, () => "1.500 / 0.500"));
  // Persistence has a MASE of 2 here, and a window that is out by one row has 1.
  for (const cell of [...column("Cistern"), ...column("`nodes: 0`")]) {
    assert.ok(parseFloat(cell) > 0 && parseFloat(cell) < 0.3, cell);
  }
});
