import assert from "node:assert/strict";
import { NVAR, ridgeTrainer } from "../../../mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import { assertClose, refuses, trained } from "./support.ts";

/** An autoregression whose weight turns from 0.9 to −0.5 at row `turn`. */
function turning(length, turn) {
  const random = randomStream(1, "turning");
  let value = 0;
  return Array.from(
    { length },
    (_, t) => value = (t < turn ? 0.9 : -0.5) * value + random.normal(),
  );
}

const bare = (more) => new NVAR({ delays: 1, intercept: false, standardize: false, ...more });
const slope = (model) => model.toParts().structure.reservoirs[0].readout[0];

Deno.test("halfLife gives the weighted least squares of the closed form, across sequences", async () => {
  const x = turning(1500, 1200), sequences = [x.slice(0, 1100), x.slice(1100)];
  const pairs = sequences.flatMap((each) => each.slice(1).map((next, t) => [each[t], next]));
  for (const halfLife of [1, 30, 700]) {
    const sum = (term) =>
      pairs.reduce(
        (total, pair, t) => total + term(pair) * 2 ** ((t + 1 - pairs.length) / halfLife),
        0,
      );
    const expected = sum(([now, next]) => now * next) / (2 + sum(([now]) => now * now));
    const model = await trained(bare({ halfLife, ridge: 2 }), sequences);
    assertClose([slope(model)], [expected], 1e-12);
  }
});

Deno.test("halfLife follows a change of rule, with an automatic λ too", async () => {
  const x = turning(6000, 5000);
  assert.ok(slope(await trained(bare({ ridge: 1 }), x)) > 0.6);
  assert.ok(slope(await trained(bare({ horizon: 2, halfLife: 60 }), x)) < -0.1);
});

Deno.test("halfLife is refused where it would do nothing", async () => {
  await refuses(
    () => bare({ halfLife: 0 }),
    /halfLife must be a number of rows, at least 1, got 0/,
  );
  const train = () => bare({ halfLife: 9 }).train(turning(50, 0), { trainer: ridgeTrainer() });
  await refuses(train, /halfLife 9 .* cannot go with a trainer/);
});
