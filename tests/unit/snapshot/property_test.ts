/** For a longer search: CISTERN_FUZZ=100 multiplies the runs, and changes the seed. */
import assert from "node:assert/strict";
import { FEATURE_NAMES } from "../../../src/models/options/features.ts";
import { createModel } from "../../../src/models/create.ts";
import { Series } from "../../../src/series/series.ts";
import { readContainer, writeContainer } from "../../../src/snapshot/container.ts";
import { fromBytes } from "../../../src/snapshot/mod.ts";
import { fc } from "../../support/fast_check.ts";
import { lorenz, trained } from "../../support/zoo.ts";

const scale = Number(Deno.env.get("CISTERN_FUZZ") ?? 1);
const holds = (runs, ...parts) =>
  fc.assert(fc.asyncProperty(...parts), { seed: scale, numRuns: runs * scale });

const KIND_OPTIONS = {
  ESN: { bias: -0 },
  LocalESN: { chunks: 3, locality: 1 },
  EnsembleESN: { members: 2 },
  ContinuousESN: { solver: "rk4" },
};
const anyOptions = fc.record({
  nodes: fc.integer({ min: 7, max: 20 }),
  seed: fc.integer(),
  topology: fc.constantFrom("erdos_renyi", "directed", "fixed_in_degree", "ring"),
  activation: fc.constantFrom("tanh_bias", "tanh_squared", "mixed"),
  features: fc.subarray(FEATURE_NAMES.filter((name) => name !== "extended"), { minLength: 1 }),
  spectralRadius: fc.double({ min: 0, max: 1.5, noNaN: true }),
  standardize: fc.boolean(),
  precision: fc.constantFrom("f64", "f32"),
  ridge: fc.double({ min: 1e-3, max: 10, noNaN: true }),
});
const anyName = fc.string({
  unit: fc.oneof(fc.nat(0x7f), fc.nat(0xffff)).map(String.fromCharCode),
});

Deno.test("any model, at any stage, comes back whole and continues bit for bit", () =>
  holds(
    60,
    fc.constantFrom(...Object.keys(KIND_OPTIONS)),
    anyOptions,
    fc.uniqueArray(anyName, { minLength: 3, maxLength: 3 }),
    fc.constantFrom("none", "synchronize", "train"),
    fc.constantFrom("none", "gzip", "zip"),
    async (kind, options, columns, stage, compression) => {
      const model = createModel(kind, { ...options, ...KIND_OPTIONS[kind] });
      const rows = new Series(lorenz.slice(0, 40).data, columns);
      const time = kind === "ContinuousESN" ? { dt: 0.02 } : {};
      if (stage !== "none") await model[stage](rows, time);
      const loaded = await fromBytes(await model.toBytes({ compression }));
      assert.deepEqual(loaded.toParts(), model.toParts());
      const next = (each) =>
        each.trained ? each.run(rows) : each.synchronize(rows, { ...time, saveStates: true });
      assert.deepEqual(next(loaded).data, next(model).data);
    },
  ));

const { model } = await trained("own_weights");

for (
  const [compression, runs] of Object.entries({ none: 500, gzip: 150, zip: 150, xz: 8, bz2: 8 })
) {
  const file = await model.toBytes({ compression });
  const anyPlace = fc.nat(file.length - 1);

  Deno.test(`a truncated file is called truncated (${compression})`, () =>
    holds(runs, anyPlace, (length) =>
      assert.rejects(fromBytes(file.subarray(0, length)), {
        name: "CisternError",
        message: /^The data is truncated: /,
      })));

  Deno.test(`a flipped bit never gives another model (${compression})`, () =>
    holds(runs, anyPlace, fc.nat(7), async (at, bit) => {
      const damaged = file.slice();
      damaged[at] ^= 1 << bit;
      const result = await fromBytes(damaged).catch((error) => error);
      if (result instanceof Error) {
        assert.equal(result.name, "CisternError");
        // A wrapper's first bytes are all that identifies it.
        const cause = compression === "none"
          ? /is corrupt/
          : /is (corrupt|truncated|not a Cistern)/;
        return assert.match(result.message, cause);
      }
      // Wrappers have fields, such as a date, that nothing depends on.
      assert.notEqual(compression, "none");
      assert.deepEqual(result.toParts(), model.toParts());
    }));
}

/** Every [holder, key] in a JSON value. */
const slotsOf = (value) =>
  Object.entries(typeof value === "object" && value || {})
    .flatMap(([key, item]) => [[value, key], ...slotsOf(item)]);

const others = await Promise.all(["own_weights", "neighborhoods", "ensemble", "adaptive"]
  .map(async (name) => {
    const specimen = await trained(name);
    return { ...specimen, file: await specimen.model.toBytes() };
  }));

Deno.test("a record edited under a matching checksum is refused, or gives a model that runs", () =>
  holds(
    400,
    fc.nat(others.length - 1),
    fc.constantFrom("options", "structure", "training"),
    fc.nat(),
    fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.nat(8), fc.maxSafeInteger(), fc.constant(undefined)),
    async (which, key, slot, value) => {
      const { file, rows } = others[which];
      const { metadata: { checksum: _, ...metadata }, tensors } = readContainer(file);
      const record = JSON.parse(metadata[key]);
      const slots = slotsOf(record);
      const [holder, name] = slots[slot % slots.length];
      holder[name] = value;
      metadata[key] = JSON.stringify(record);
      try {
        const loaded = await fromBytes(writeContainer({ metadata, tensors }));
        assert.equal(loaded.run(rows.slice(0, 2)).steps, 2);
      } catch (error) {
        if (error.name !== "CisternError") throw error;
      }
    },
  ));
