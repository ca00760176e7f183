import assert from "node:assert/strict";
import { killAtRandom } from "../../tools/kills.ts";

Deno.test("kills at random moments lose and double nothing, and leave no scratch file", async () => {
  assert.match(
    (await killAtRandom(10)).join("\n"),
    /sweep: nothing lost[^]*own function: nothing lost[^]*own module: nothing lost[^]*save: nothing lost/,
  );
});
