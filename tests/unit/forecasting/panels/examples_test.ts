import assert from "node:assert/strict";
import { Arena } from "../../../../src/backends/mod.ts";
import { planExamples } from "../../../../src/forecasting/methods/shared/readouts.ts";
import { drawDesign, FeatureReader } from "../../../../src/forecasting/methods/shared/features.ts";
import { ReservoirLane } from "../../../../src/models/engine/reservoir_lane.ts";
import { runInLanes } from "../../../../src/models/mod.ts";
import { randomStream } from "../../../../src/support/mod.ts";
import { onEachBackend } from "../../../support/backends.ts";

onEachBackend("series of any lengths give the same examples in lanes as one at a time", () => {
  const random = randomStream(1, "test"), design = drawDesign(6, [4], 40, 1);
  const panel = [5, 9, 23, 70, 140].map((length) =>
    Float64Array.from({ length }, (_, row) => 20 + row % 4 + row / 9 + random.normal())
  );
  const made = (groupsOf) => {
    using arena = new Arena();
    const planned = panel.map((values) => planExamples(values, { design, horizon: 6, count: 100 }));
    let lanes = 0;
    for (const tasks of groupsOf(planned.flatMap(({ tasks }) => tasks))) {
      runInLanes(arena, design.program, (reservoir) => {
        if (reservoir instanceof ReservoirLane) lanes++;
        return new FeatureReader(reservoir, design);
      }, tasks);
    }
    return { lanes, examples: planned.map(({ examples }) => examples) };
  };
  const [together, alone] = [made((all) => [all]), made((all) => all.map((task) => [task]))];
  assert.deepEqual([together.lanes, alone.lanes], [8, 0]);
  assert.ok(alone.examples.every(({ weights }) => weights.every((weight) => weight > 0)));
  assert.deepEqual(together.examples, alone.examples);
});
