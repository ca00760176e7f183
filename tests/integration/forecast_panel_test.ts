import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { loadSharedModel, readPanel } from "../../mod.ts";
import { inFolder } from "../support/folder.ts";
import { call } from "../support/programs.ts";

const local = (path) => fileURLToPath(new URL(path, import.meta.url));
const fixture = (name) => local(`../fixtures/cases/${name}`);

async function forecast(folder, ...args) {
  const command = [Deno.execPath(), "run", "-A", local("../../src/cli/main.ts"), "forecast"];
  const result = await call(command, {
    args: [...args, "--out", "."],
    cwd: folder,
    env: { INIT_CWD: folder },
  });
  assert.doesNotMatch(result.stderr, /\n\s+at /);
  return result;
}

const lines = async (folder, name) =>
  (await Deno.readTextFile(`${folder}/${name}`)).trimEnd().split("\n");

Deno.test("a long table gets long files, which a rerun replaces unless a user has", () =>
  inFolder(async (folder) => {
    const { code, stdout } = await forecast(
      folder,
      fixture("panel_long.csv"),
      "--steps",
      "3",
      "--bounds",
      "-5,",
    );
    assert.equal(code, 0);
    assert.match(stdout, /without the reservoir[^]*seasonal naive[^]*forecast worst/);
    const [panel, written] = [
      await readPanel(fixture("panel_long.csv")),
      await readPanel(`${folder}/forecast.csv`),
    ];
    assert.deepEqual(Object.keys(written), Object.keys(panel));
    const model = await loadSharedModel(`${folder}/model.safetensors`);
    assert.deepEqual(model.parts.bounds, [-5, null]);
    for (const [id, { data, time }] of Object.entries(written)) {
      assert.deepEqual(data, model.forecastFrom(panel[id], 3).data);
      assert.deepEqual(time.values, panel[id].time.next(3).values);
    }
    assert.equal(
      (await lines(folder, "intervals.csv"))[0],
      "unique_id,ds,y_lower_80,y_upper_80,y_lower_95,y_upper_95",
    );

    assert.equal((await forecast(folder, fixture("three_series.tsf"))).code, 0);
    assert.equal((await lines(folder, "series.csv")).length, 1 + 3);
    await Deno.writeTextFile(`${folder}/forecast.csv`, "id,day,y\nmine,1,2\n");
    const refused = await forecast(folder, fixture("rows_are_series.tsf"));
    assert.match(refused.stderr, /would replace .*forecast\.csv/);
  }));

Deno.test("--id, exogenous columns, a series that fails, and ids that are formulas", () =>
  inFolder(async (folder) => {
    const price = (shop, week) => Math.sin(shop + week * week).toFixed(3);
    const table = (from, to, row) =>
      [1, 2, 3].flatMap((shop) =>
        Array.from(
          { length: to - from },
          (_, at) => `=${shop},${from + at},${row(shop, from + at)}`,
        )
      );
    const sales = (shop, week) =>
      shop === 3 || week === 9 ? "" : 50 * shop - 20 * price(shop, week);
    const past = table(1, 41, (shop, week) => `${sales(shop, week)},${price(shop, week)}`);
    await Deno.writeTextFile(`${folder}/in.csv`, ["shop,time,sales,price", ...past].join("\n"));
    await Deno.writeTextFile(
      `${folder}/plan.csv`,
      ["shop,time,price", ...table(39, 43, price)].join("\n"),
    );
    const { code, stdout, stderr } = await forecast(
      folder,
      "in.csv",
      "--id",
      "shop",
      "--exogenous",
      "price",
      "--future",
      "plan.csv",
    );
    assert.equal(code, 0, stderr);
    assert.match(
      stdout,
      /Not forecast: 1 series\n=3 +all its values of "sales" are missing/,
    );
    const [header, first, ...rest] = await lines(folder, "forecast.csv");
    assert.deepEqual([header, first.slice(0, 7), rest.length], ["shop,time,sales", "'=1,41,", 3]);
    assert.ok(Math.abs(first.slice(7) - sales(1, 41)) < 0.1, first);
    assert.match((await lines(folder, "series.csv"))[1], /^'=3,,,,.*are missing/);
  }));

Deno.test("a classification file is named as one, and nothing is written", () =>
  inFolder(async (folder) => {
    const { code, stderr } = await forecast(folder, fixture("labelled_cases.ts"));
    assert.equal(code, 1);
    assert.match(stderr, /is a classification file/);
    assert.ok(!existsSync(`${folder}/forecast.csv`));
  }));
