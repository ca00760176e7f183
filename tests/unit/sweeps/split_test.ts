import assert from "node:assert/strict";
import {
  forecastOrigins,
  heldOutRanges,
  resolveSplit,
} from "../../../src/sweeps/forecast/score.ts";

const given = { trainSyncSteps: 200, trainSteps: 5000, predSteps: 500 };

Deno.test("the rows after training are halved, and no forecast leaves its block", () => {
  const split = resolveSplit(given, 9000, assert.fail);
  assert.deepEqual(heldOutRanges(split).map((block) => forecastOrigins(block, split)), [
    [0, 350, 700, 1050, 1400],
    [1900, 2250, 2600, 2950, 3300],
  ]);
});

Deno.test("short data shortens the forecasts, with a warning", () => {
  const warnings = [];
  const split = resolveSplit(given, 5700, (message) => warnings.push(message));
  assert.match(warnings.join(), /250 steps long, not 500/);
  assert.deepEqual(heldOutRanges(split).map((block) => forecastOrigins(block, split)), [[0], [
    250,
  ]]);
  assert.throws(() => resolveSplit(given, 5201, assert.fail), /5201 rows.*at least 5202/);
});

Deno.test("the default split fits any length from 4 rows on", () => {
  for (const rows of [4, 5, 11, 100, 3001, 1e6]) {
    const split = resolveSplit({}, rows, assert.fail);
    assert.equal(split.trainSyncSteps + split.trainSteps + heldOutRanges(split)[1][1], rows);
    assert.ok(split.predSteps >= 1 && split.predSteps <= split.validationSteps);
  }
});
