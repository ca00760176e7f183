import assert from "node:assert/strict";
import { request } from "node:http";
import { ESN, Figure, openExperiment, readRuns, serveRuns, simulate } from "../../mod.ts";
import { createFolder, RecordWriter } from "../../src/tracking/mod.ts";
import { CHROMIUM, openPage } from "../support/browser.ts";
import { contentsOf } from "../support/faults.ts";
import { testWith } from "../support/programs.ts";
import { cistern, madeUpRecord, scratch, SMALL, startCistern, until } from "../support/sweeps.ts";

const HOSTILE = `</title><img src=x onerror=alert(1)><script>alert(2)</script>`;
const needs = { chromium: CHROMIUM };

const countsOn = async (page) =>
  (await page.textContent("#matching")).split(" of ").map((text) =>
    Number(text.replaceAll(",", ""))
  );

async function columnOn(page, name) {
  const at = (await page.locator("#table th").allTextContents()).indexOf(name);
  return await page.locator(`#table td:nth-child(${at + 1})`).allTextContents();
}

/** Drags from the top of an axis to its middle. */
async function brushUpperHalf(page, name) {
  const axis = page.locator(`[data-axis="${name}"] .overlay`);
  await axis.scrollIntoViewIfNeeded();
  const { x, y, height } = await axis.boundingBox();
  await page.mouse.move(x + 10, y + 1);
  await page.mouse.down();
  await page.mouse.move(x + 10, y + height / 2, { steps: 3 });
  await page.mouse.up();
}

testWith(
  needs,
  "the dashboard follows a running sweep, and filters and compares its runs",
  async () => {
    using folder = scratch();
    const space = { ridge: { logUniform: [1e-9, 1e3] }, leakRate: { uniform: [0.4, 0.6] } };
    folder.write("spec.json", {
      ...SMALL,
      name: HOSTILE,
      grid: {},
      random: { count: 20_000, space },
    });
    await using server = startCistern(folder.root, ["runs", "out", "--serve", "--port", "0"]);
    await until("it serves", () => /http:\S+/.test(server.output));
    await using browser = await openPage(/http:\S+/.exec(server.output)[0]);
    const { page, troubles } = browser;
    await page.getByText("There are no runs yet").waitFor();

    await using sweeping = startCistern(folder.root, [
      "sweep",
      "spec.json",
      "--out",
      "out/a",
      "--workers",
      "1",
    ]);
    await until("runs are shown", async () => (await countsOn(page))[1] > 0, 100);
    const [, first] = await countsOn(page);
    await until("more are shown", async () => (await countsOn(page))[1] > first + 60, 100);
    await sweeping.kill();
    const runs = (await readRuns(folder.path("out", "a"))).toRecords();
    const shows = (count) =>
      until(
        `${count} are shown`,
        async () => String(await countsOn(page)) === `${count},${runs.length}`,
        100,
      );
    await shows(runs.length);
    await page.uncheck("#group");
    await page.getByRole("button", { name: "seed", exact: true }).waitFor();
    assert.ok((await page.textContent("#problem")).includes(HOSTILE));
    assert.match(
      await page.textContent("#finding"),
      /Best on the validation rows.*The best setting/s,
    );
    assert.equal(
      Number((await columnOn(page, "validSteps"))[0]),
      Math.max(...runs.map(({ validSteps }) => validSteps)),
    );
    await until(
      "ridge matters most",
      async () =>
        /^ridgeleakRate/.test((await page.locator("#importance text").allTextContents()).join("")),
      100,
    );

    await page.fill("#filter", "ridge < 1e-5 status=ok");
    await shows(runs.filter(({ ridge, status }) => ridge < 1e-5 && status === "ok").length);
    await page.click("#clear");
    await shows(runs.length);
    await brushUpperHalf(page, "ridge");
    await until(
      "the brush filters",
      async () => (await countsOn(page))[0] < 0.8 * runs.length,
      100,
    );
    await page.getByRole("button", { name: "ridge", exact: true }).click();
    await page.locator("th[aria-sort=ascending]").waitFor();
    const ridges = (await columnOn(page, "ridge")).map(Number);
    assert.deepEqual(ridges, ridges.toSorted((a, b) => a - b));
    assert.ok(
      ridges[0] > 1e-5 && ridges[0] < 1e-1,
      `the middle of a log axis is not near ${ridges[0]}`,
    );

    for (const row of [0, 1]) await page.locator("#table input").nth(row).check();
    await page.click("#compare");
    await page.locator("#forecasts svg").nth(3).waitFor();
    assert.equal(
      await page.locator("#forecasts svg").first().locator("[aria-label=line] path").count(),
      3,
    );
    await page.locator("#detail thead a").first().click();
    await page.getByRole("heading", { name: "Provenance" }).waitFor();
    assert.deepEqual(troubles, []);
    assert.equal((await server.kill("SIGINT")).code, 0);
  },
);

testWith(
  needs,
  "seeds are grouped, a word stands apart, and the address keeps the filters",
  async () => {
    using folder = scratch();
    await createFolder(folder.root);
    const records = Array.from(
      { length: 31 },
      (_, at) =>
        [1, 2, 3].map((seed) =>
          madeUpRecord(at, seed, {
            swept: ["ridge"],
            setting: { ridge: at ? 1.7 ** (Math.sin(at) / 3 - at) : "auto" },
            metric: "nrmse",
            nrmse: 40 - at + Math.sin(at * seed) / 9,
          })
        ),
    ).flat();
    await new RecordWriter(folder.root).append(records);
    await using dashboard = await serveRuns(folder.root, { port: 0 });
    await using browser = await openPage(dashboard.url);
    const { page, troubles } = browser;
    await page.locator("#importance svg").waitFor();
    assert.deepEqual(await columnOn(page, "ok"), Array(31).fill("3/3"));
    assert.match(String(await columnOn(page, "tied")), /^best,.*,no$/);

    const word = await page.locator("#parallel text", { hasText: "auto" }).boundingBox();
    const axis = await page.locator('[data-axis="ridge"] .overlay').boundingBox();
    await page.mouse.move(axis.x + 10, axis.y + 1);
    await page.mouse.down();
    await page.mouse.move(axis.x + 10, word.y + word.height + 4, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/brushes=/);
    await page.fill("#filter", "seed<3");
    await page.waitForURL(/text=/);
    await page.reload();
    await page.getByText("cannot tell what matters").waitFor();
    assert.deepEqual([await countsOn(page), await page.inputValue("#filter")], [[2, 93], "seed<3"]);
    assert.match(await page.textContent("#finding"), /validation rows: ridge auto/);
    await page.getByRole("button", { name: "2/2" }).click();
    await page.getByRole("button", { name: "seed", exact: true }).waitFor();
    assert.deepEqual((await columnOn(page, "seed")).sort(), ["1", "2", "3"]);
    assert.deepEqual(troubles, []);

    await page.goto(`${dashboard.url}?text=absent%3E1`);
    await page.getByText("There is no column").waitFor();
  },
);

testWith(
  needs,
  "a logged run's page has its note, tags and figures, as text and pictures",
  async () => {
    using folder = scratch();
    const x = simulate("henon", { steps: 500 });
    const model = new ESN({ nodes: 20, seed: 1 });
    await model.train(x.slice(0, 300));
    const experiment = await openExperiment(folder.root, { name: HOSTILE });
    const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="9" onload="alert(3)"/>';
    for (const at of [1, 2, 3, 4, 5, 6]) {
      const named = { metrics: { [HOSTILE]: at }, params: { [`p${HOSTILE}`]: HOSTILE + at % 2 } };
      const words = { tags: [HOSTILE], note: HOSTILE, figures: new Figure(svg, HOSTILE) };
      await experiment.log(model, { ...named, ...words, data: x.slice(300), steps: 5 });
    }
    await using dashboard = await serveRuns(folder.root, { port: 0 });
    await using browser = await openPage(dashboard.url, { colorScheme: "dark" });
    const { page, troubles } = browser;
    await page.locator("#importance svg").waitFor();
    await page.locator("#table a").first().click();
    await page.locator("#forecasts svg").first().waitFor();
    assert.equal(
      await page.getByText(HOSTILE, { exact: true }).filter({ visible: true }).count(),
      5,
    );
    await until(
      "the figure is shown",
      () => page.locator("img").evaluate((image) => image.naturalWidth === 40),
    );
    await page.goto(await page.locator("img").evaluate((image) => image.src));
    assert.deepEqual(troubles.filter((text) => !/^Blocked script|favicon|404/.test(text)), []);
    assert.match(
      await cistern(
        folder.root,
        "runs",
        ".",
        "--metric",
        HOSTILE,
        "--maximize",
        "--list",
        "--top",
        "1",
      ),
      /ok +6 /,
    );
  },
);

testWith(
  needs,
  "of 100,000 runs, the browser gets a page and a sample, and finds any one",
  async () => {
    using folder = scratch();
    await createFolder(folder.root);
    const records = Array.from(
      { length: 100_000 },
      (_, at) => madeUpRecord(at, 1, { validSteps: at % 977, finishedAt: 1e12 + at }),
    );
    await new RecordWriter(folder.root).append(records);
    await using dashboard = await serveRuns(folder.root, { port: 0 });
    await using browser = await openPage(dashboard.url);
    const { page, troubles } = browser;
    await page.locator("#importance svg").waitFor();
    assert.deepEqual(await countsOn(page), [100_000, 100_000]);
    assert.ok(await page.locator("*").count() < 5000);
    await page.fill("#filter", "nodes=76543");
    await until(
      "it is found",
      async () => String(await columnOn(page, "validSteps")) === String(76_543 % 977),
      100,
    );
    assert.deepEqual(troubles, []);
  },
);

Deno.test("the dashboard only reads, only run folders, and only for this machine's names", async () => {
  using folder = scratch();
  const experiment = await openExperiment(folder.path("runs"));
  const id = await experiment.log(null, { figures: new Figure("<svg/>", "blank") });
  folder.write("private.txt", "private");
  const before = contentsOf(folder.root);
  await using dashboard = await serveRuns(experiment.folder, { port: 0 });
  const statusOf = (path, options) =>
    new Promise((resolve, reject) => {
      request(dashboard.url, { path, agent: false, ...options }, (response) =>
        resolve(response.resume().statusCode))
        .on("error", reject).end();
    });
  for (
    const [status, path, options] of [
      [200, `/api/figure/${id}/0`],
      [200, "/api/view", { headers: { host: "localhost:9000" } }],
      [403, "/api/view", { headers: { host: "example.test" } }],
      [403, "/", { headers: { host: "localhost.example.test" } }],
      [403, "/api/view", { headers: { "sec-fetch-site": "cross-site" } }],
      [405, "/api/view", { method: "POST" }],
      [404, "/../private.txt"],
      [404, "/api/figure/..%2f..%2fprivate.txt/0"],
      [404, `/api/figure/${id}/1`],
      [422, "/api/view?text=absent%3E1"],
      [422, "/api/view?brushes=["],
    ]
  ) assert.equal(await statusOf(path, options), status, `${path} ${JSON.stringify(options)}`);
  assert.deepEqual(contentsOf(folder.root), before);

  const [{ name }] = Deno.readDirSync(folder.path("runs", "files"));
  Deno.removeSync(folder.path("runs", "files", name));
  Deno.symlinkSync(folder.path("private.txt"), folder.path("runs", "files", name));
  assert.equal(await statusOf(`/api/figure/${id}/0`), 422);
  await assert.rejects(
    serveRuns(folder.root, { port: Number(new URL(dashboard.url).port) }),
    /Cannot serve on port/,
  );
});
