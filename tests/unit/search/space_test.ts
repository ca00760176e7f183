import assert from "node:assert/strict";
import { distributionSchema, samplePoints, valueAt } from "../../../src/search/space.ts";

Deno.test("quantiles follow each distribution's closed form", () => {
  assert.equal(valueAt({ uniform: [2, 6] }, 0.25), 3);
  assert.ok(Math.abs(valueAt({ logUniform: [1e-8, 1e-2] }, 0.5) / 1e-5 - 1) < 1e-12);
  assert.deepEqual([0, 0.34, 1 - 2 ** -53].map((u) => valueAt({ integer: [3, 5] }, u)), [3, 4, 5]);
  assert.deepEqual([0, 0.99].map((u) => valueAt({ choice: ["a", ["b"]] }, u)), ["a", ["b"]]);
});

Deno.test("more points or more options leave the earlier draws alone", () => {
  const few = samplePoints({ a: { uniform: [0, 1] } }, 5, 7);
  const many = samplePoints({ b: { integer: [1, 9] }, a: { uniform: [0, 1] } }, 50, 7);
  assert.deepEqual(many.slice(0, 5).map(({ a }) => ({ a })), few);
  assert.notDeepEqual(samplePoints({ a: { uniform: [0, 1] } }, 5, 8), few);
});

Deno.test("impossible distributions are refused", () => {
  const bad = [
    {},
    { uniform: [2, 1] },
    { logUniform: [0, 1] },
    { integer: [0.5, 2] },
    { choice: [] },
    { uniform: [0, 1], choice: [1] },
    { normal: [0, 1] },
  ];
  for (const each of bad) assert.equal(distributionSchema.safeParse(each).success, false);
});
