import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { load } from "../../../mod.ts";
import { FORECAST_FILES } from "../../../src/cli/forecast/files.ts";
import { OutputFolder } from "../../../src/support/mod.ts";
import { scratch } from "../../support/sweeps.ts";

/** Opens a folder that Cistern 0.1 wrote, after `change`. */
async function openAfter(change) {
  using folder = scratch();
  cpSync(new URL("../../fixtures/forecast_folder", import.meta.url), folder.root, {
    recursive: true,
  });
  await change(folder);
  await OutputFolder.open(folder.root, FORECAST_FILES);
}

Deno.test("the release's forecast files are the command's own, even if one is gone", async () => {
  await openAfter(() => {});
  for (const name of ["forecast.csv", "forecast.svg", "model.safetensors"]) {
    await openAfter((folder) => Deno.remove(folder.path(name)));
  }
});

Deno.test("a user's table, figure or model under the same name is not", async () => {
  for (
    const [name, text] of [
      ["forecast.csv", 'date,level,"a,b"\n2020-03-01,0.5,4.25\n'],
      ["forecast.csv", "notes\n"],
      ["forecast.svg", "<svg><title>Forecast of mine</title></svg>"],
      ["skill.csv", "name,skill\nx,1\n"],
      ["model.safetensors", "weights from elsewhere"],
    ]
  ) {
    await assert.rejects(
      openAfter((folder) => folder.write(name, text)),
      new RegExp(`${name} \\(not`),
    );
  }
  const moveOn = async ({ path }) => {
    const model = await load(path("model.safetensors"));
    model.synchronize([[0, 5], [1, 4]]);
    await model.save(path("model.safetensors"));
  };
  await assert.rejects(openAfter(moveOn), /model\.safetensors \(not/);
  const dropFigures = ({ path }) =>
    Promise.all(["forecast.svg", "held_out.svg"].map((name) => Deno.remove(path(name))));
  await assert.rejects(openAfter(dropFigures), /forecast\.csv \(not.*model\.safetensors \(not/);
});
