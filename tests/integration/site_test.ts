import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { join, posix } from "node:path";
import { subjects, topics } from "../../src/help/topics.ts";
import { ROOT } from "../../tools/docs/pages.ts";
import { buildSite, serveSite } from "../../tools/docs/site.ts";
import { CHROMIUM, openPage } from "../support/browser.ts";
import { inFolder } from "../support/folder.ts";
import { runCells } from "../support/kernel.ts";
import { found, testWith } from "../support/programs.ts";

const all = (html, pattern) => Array.from(html.matchAll(pattern), ([, text]) => text);

function checkLinks(folder, pages) {
  const anchors = new Map([...pages].map(([path, html]) => [path, all(html, / id="([^"]*)"/g)]));
  const links = [...pages].flatMap(([from, html]) =>
    all(html, /<\w+ [^>]*?\b(?:href|src)="(?!https?:|data:)([^"]*)"/g).map((link) => ({
      from,
      link,
    }))
  );
  assert.ok(links.length > 10_000);
  const broken = links.filter(({ from, link }) => {
    const [file, anchor] = decodeURI(link).split("#");
    const path = file ? posix.join(posix.dirname(from), file) : from;
    if (anchor) return !anchors.get(path)?.includes(anchor);
    return !pages.has(path) && !existsSync(join(folder, path));
  });
  assert.deepEqual(broken, []);
}

function checkContents(pages) {
  const menu = /<nav.*<\/nav>/s.exec(pages.get("index.html"))[0];
  for (const file of globSync("*.md", { cwd: join(ROOT, "docs") })) {
    const path = `docs/${file.replace("README", "index").replace(".md", ".html")}`;
    assert.ok(menu.includes(path), `docs/README.md does not list ${file}`);
  }
  for (const name of [...subjects().values()].flat()) {
    assert.ok(pages.has(`api/${topics().get(name).kind}/${name}.html`), name);
  }
  assert.match(pages.get("api/class/ESN.html"), /id="leakRate".*Default 0\.5/s);
  assert.match(pages.get("api/function/denoise.html"), /<a href="[./]*docs\/dynamics.html">docs/);
  assert.match(pages.get("api/commands.html"), /id="forecast".*--steps.*id="notebook"/s);
  assert.match(pages.get("notebooks/1_first_forecast.html"), /src="data:image\/png/);
}

async function checkInBrowser(folder) {
  await using server = serveSite(folder, 0);
  const url = `http://127.0.0.1:${server.addr.port}/`;
  await using browser = await openPage(url, { viewport: { width: 380, height: 800 } });
  const { page, troubles } = browser;
  page.setDefaultTimeout(30_000);
  const results = {
    autoForecast: ["api/function/autoForecast.html", "docs/forecasting.html"],
    "tipping point": ["docs/recipes.html"],
    leakRate: ["api/type/ModelOptions.html#leakRate"],
  };
  for (const [query, paths] of Object.entries(results)) {
    await page.fill("#search input", query);
    for (const path of paths) await page.waitForSelector(`#search a[href$="${path}"]`);
  }
  await page.click('#search a[href$="ModelOptions.html#leakRate"]');
  await page.waitForSelector("#leakRate:target");
  for (const path of ["", "docs/peers.html", "api/class/ESN.html", "notebooks/6_sweep.html"]) {
    await page.goto(url + path);
    const width = await page.evaluate(() => document.documentElement.scrollWidth);
    assert.equal(width, 380, `${path} is wider than a narrow screen`);
  }
  assert.deepEqual(troubles, []);
}

Deno.test("the site", (test) =>
  inFolder(async (folder) => {
    await buildSite(folder);
    const pages = new Map(
      globSync("**/*.html", { cwd: folder })
        .map((path) => [path.replaceAll("\\", "/"), Deno.readTextFileSync(join(folder, path))]),
    );
    await test.step("has no broken link or anchor", () => checkLinks(folder, pages));
    await test.step("has every page, name and command", () => checkContents(pages));
    await test.step({
      name: `finds pages and names, and fits a phone${
        CHROMIUM ? "" : " (skipped: needs chromium)"
      }`,
      ignore: !CHROMIUM,
      fn: () => checkInBrowser(folder),
    });
  }));

testWith(
  found("python3"),
  "a notebook's cell that ends in help shows it",
  () =>
    inFolder(async (cwd) => {
      const module = new URL("../../mod.ts", import.meta.url);
      const results = await runCells(cwd, "stock", [
        `import { help, tune } from "${module}"; help(tune)`,
        "await help(tune)",
        "console.log(help(tune))",
      ]);
      for (const { displays: [{ data }] } of results.slice(0, 2)) {
        assert.match(data["text/html"], /<code>function tune\(/);
      }
      assert.match(results[2].text, /^function tune\(/m);
    }),
);
