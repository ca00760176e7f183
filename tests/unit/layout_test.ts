/** Holds the imports of src/ to the order that docs/architecture.md gives. */
import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE = fileURLToPath(new URL("../../src", import.meta.url));
const ORDER = `deps support numerics threads backends linalg series io transforms networks systems
  equations measures models evaluation search forecasting dynamics snapshot export plots tracking
  sweeps help cli`.split(/\s+/);

const folderOf = (file) => file.split("/")[0];

function importsOf(file) {
  const code = Deno.readTextFileSync(join(SOURCE, file)).replace(/^\s*\/?\*.*$/gm, "");
  const pattern = /^(?:import|export)( type)?\b[^;"]*"(\.[^"]+\.ts)";|\bimport\("(\.[^"]+)"\)/gm;
  return [...code.matchAll(pattern)].map(([, typeOnly, early, late]) => ({
    target: posix.join(posix.dirname(file), early ?? late),
    evaluated: !typeOnly && !late,
  })).filter(({ target }) => graphFiles.has(target));
}

const graphFiles = new Set(
  globSync("*/**/*.ts", { cwd: SOURCE }).map((file) => file.replaceAll("\\", "/")),
);
const graph = new Map([...graphFiles].map((file) => [file, importsOf(file)]));

Deno.test("every folder has its place in the order", () => {
  assert.deepEqual([...new Set([...graphFiles].map(folderOf))].sort(), ORDER.toSorted());
});

Deno.test("a folder imports only from those above it, through their entry files", () => {
  const crossings = [...graph].flatMap(([file, imports]) =>
    imports.filter(({ target }) => folderOf(target) !== folderOf(file))
      .map(({ target }) => [file, target])
  );
  assert.ok(crossings.length > 200, "the imports were not found");
  const wrong = crossings.filter(([file, target]) => {
    const [own, other] = [file, target].map(folderOf);
    // Each file of deps/ is the entry of one package.
    const entry = other === "deps" || [`${other}/mod.ts`, "support/options.ts"].includes(target);
    return !entry || ORDER.indexOf(other) > ORDER.indexOf(own);
  });
  assert.deepEqual([...new Set(wrong.map((pair) => pair.join(" → ")))], []);
});

Deno.test("no modules load each other in a circle", () => {
  const cleared = new Set();
  const visit = (file, path) => {
    assert.ok(!path.includes(file), [...path.slice(path.indexOf(file)), file].join(" → "));
    if (cleared.has(file)) return;
    for (const { target, evaluated } of graph.get(file)) {
      if (evaluated) visit(target, [...path, file]);
    }
    cleared.add(file);
  };
  for (const file of graphFiles) visit(file, []);
});

Deno.test("no circle holds a forecaster or a snapshot, even by a type or a late import", () => {
  const held = [...graphFiles].filter((file) => /^(evaluation|forecasting|snapshot)\//.test(file));
  assert.ok(held.length > 20, "the files were not found");
  const circled = held.filter((start) => {
    const reached = new Set(graph.get(start).map(({ target }) => target));
    for (const file of reached) for (const { target } of graph.get(file)) reached.add(target);
    return reached.has(start);
  });
  assert.deepEqual(circled, []);
});

Deno.test("the Worker of a fit loads neither the readers of files nor the options' schemas", () => {
  const loaded = new Set(["models/training/group_fit.ts"]);
  for (const file of loaded) {
    for (const { target, evaluated } of graph.get(file)) if (evaluated) loaded.add(target);
  }
  const folders = [...new Set([...loaded].map(folderOf))].sort();
  assert.deepEqual(folders, "backends deps linalg models numerics support threads".split(" "));
  assert.ok(!loaded.has("deps/zod.ts"));
});

Deno.test("src/rest_on_use.ts has a stand-in for each function and class of src/rest.ts", async () => {
  const [real, onUse] = [
    await import("../../src/rest.ts"),
    await import("../../src/rest_on_use.ts"),
  ];
  const kinds = (module) => Object.entries(module).map(([name, value]) => [name, typeof value]);
  assert.deepEqual(kinds(onUse), kinds(real));
  for (const [name, { length }] of Object.entries(real)) assert.equal(onUse[name].length, length);
});
