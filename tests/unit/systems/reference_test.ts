import assert from "node:assert/strict";
import { simulate } from "../../../src/systems/mod.ts";
import cases from "../../fixtures/vectors/systems.json" with { type: "json" };

for (const { system, dt, start, parameters, expected, tolerance } of cases) {
  Deno.test(`${system} matches rescomp`, () => {
    const { data } = simulate(system, { dt, start, parameters, steps: expected.length });
    assert.equal(data.length, expected.flat().length);
    const worst = Math.max(...expected.flat().map((value, at) => Math.abs(value - data[at])));
    assert.ok(worst <= tolerance, `off by ${worst}`);
  });
}
