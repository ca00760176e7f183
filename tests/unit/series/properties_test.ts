import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { fuzzReaders } from "../../../tools/fuzz_readers.ts";
import { fc } from "../../support/fast_check.ts";
import { npy, read, rowsOf } from "./support.ts";

const SETTINGS = { seed: 1, numRuns: 400 };
const tables = (cell) =>
  fc.integer({ min: 1, max: 5 }).chain((width) =>
    fc.array(fc.array(cell, { minLength: width, maxLength: width }), {
      minLength: 2,
      maxLength: 12,
    })
  );
const numbers = fc.oneof(
  fc.integer({ min: -2000, max: 2000 }),
  fc.integer({ min: -1e7, max: 1e7 }).map((value) => value / 1000),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
);
const dialects = fc.record({
  delimiter: fc.constantFrom(",", ", ", ";", "\t", " ", "   ", "|"),
  end: fc.constantFrom("\n", "\r\n", "\r"),
  encoding: fc.constantFrom("utf8", "utf16le"),
  comma: fc.boolean(),
  quoted: fc.boolean(),
  header: fc.boolean(),
  preamble: fc.constantFrom("", "# a remark, 1 of 2"),
});

Deno.test("a table in any dialect reads exactly, unless the reader says that it is unsure", async () => {
  let unsure = 0;
  await fc.assert(
    fc.asyncProperty(tables(numbers), dialects, async (rows, dialect) => {
      const { delimiter, end, comma, header, preamble, encoding } = dialect;
      const quoted = dialect.quoted || comma && delimiter.startsWith(",");
      const spell = (value) => String(value).replace(".", comma ? "," : ".");
      const lines = [...header ? [rows[0].map((_, at) => `c${at}`)] : [], ...rows]
        .map((row) => row.map((cell) => quoted ? `"${spell(cell)}"` : spell(cell)).join(delimiter));
      const file = Buffer.from(`\ufeff${[preamble, ...lines].join(end)}`, encoding);
      try {
        const { series, warnings } = await read(file, { time: false });
        if (!warnings.some((text) => /taken as (column names|the decimal mark)/.test(text))) {
          assert.deepEqual(series.toArray(), rows);
        }
      } catch (error) {
        if (!/may (be two columns|have a decimal mark)/.test(error.message)) throw error;
        unsure++;
      }
    }),
    SETTINGS,
  );
  assert.ok(unsure < SETTINGS.numRuns / 10, `${unsure} were refused`);
});

Deno.test("an .npy array reads exactly, and is refused when cut anywhere", async () => {
  const setters = { i2: "setInt16", i4: "setInt32", f4: "setFloat32", f8: "setFloat64" };
  await fc.assert(
    fc.asyncProperty(
      tables(fc.integer({ min: -30_000, max: 30_000 })),
      fc.constantFrom(...Object.keys(setters)),
      fc.boolean(),
      fc.boolean(),
      fc.nat(),
      async (rows, type, little, fortran, cut) => {
        const values = fortran
          ? rows[0].flatMap((_, at) => rows.map((row) => row[at]))
          : rows.flat();
        const body = new DataView(new ArrayBuffer(values.length * type[1]));
        values.forEach((value, at) => body[setters[type]](at * type[1], value, little));
        const shape = [rows.length, rows[0].length];
        const file = npy(
          `${little ? "<" : ">"}${type}`,
          shape,
          new Uint8Array(body.buffer),
          fortran,
        );
        assert.deepEqual(await rowsOf(file, { time: false }), rows);
        await assert.rejects(read(file.subarray(0, cut % file.length)), { name: "CisternError" });
      },
    ),
    SETTINGS,
  );
});

Deno.test("damaged files give finite rows or a CisternError", async () => {
  const { failures, read, refused } = await fuzzReaders(1, (cases) => cases < 1500);
  assert.deepEqual(failures, []);
  assert.ok(read > 100 && refused > 100);
});
