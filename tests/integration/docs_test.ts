import assert from "node:assert/strict";
import { existsSync, globSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { subjects } from "../../src/help/topics.ts";
import { inFolder } from "../support/folder.ts";
import { call } from "../support/programs.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const MOD = new URL("../../mod.ts", import.meta.url);
const DENO = [Deno.execPath()];

/** The ```ts blocks of a page or of a module's doc comments, each with its first line's number. */
function examplesIn(path) {
  const whole = Deno.readTextFileSync(join(ROOT, path));
  const text = path.endsWith(".ts") ? whole.replace(/^ +\* ?/gm, "") : whole;
  return Array.from(text.matchAll(/^ *```ts\n(.*?)^ *```$/gms), ({ 1: code, index }) => ({
    name: `${path}:${text.slice(0, index).split("\n").length}`,
    code: code.replace(/"(\.\.?\/)+mod\.ts"/g, `"${MOD}"`),
  }));
}

const examples = globSync(["README.md", "docs/*.md", "src/**/*.ts"], { cwd: ROOT }).sort()
  .flatMap(examplesIn);

Deno.test("examples are found in pages and in doc comments", () => {
  for (const kind of [".md:", ".ts:"]) assert.ok(examples.some(({ name }) => name.includes(kind)));
});

for (const { name, code } of examples) {
  Deno.test(`the example at ${name} runs`, () =>
    inFolder(async (cwd) => {
      await Deno.writeTextFile(join(cwd, "example.ts"), code);
      const result = await call(DENO, { args: ["run", "-A", "example.ts"], cwd });
      assert.equal(result.code, 0, result.stderr);
    }));
}

Deno.test("every public symbol has a doc comment, and names only public types", async () => {
  const { code, stderr } = await call(DENO, { args: ["doc", "--lint", "mod.ts"], cwd: ROOT });
  assert.equal(code, 0, stderr.slice(stderr.indexOf("error")));
});

Deno.test("`deno doc --lint` refuses a member with no comment", () =>
  inFolder(async (cwd) => {
    await Deno.writeTextFile(join(cwd, "a.ts"), "/** A. */\nexport interface A { bare: number }");
    const { code, stderr } = await call(DENO, { args: ["doc", "--lint", "a.ts"], cwd });
    assert.notEqual(code, 0);
    assert.match(stderr, /missing-jsdoc/);
  }));

Deno.test("help has today's comments, and one for every option and member", async () => {
  const args = ["task", "-q", "build:reference", "--check"];
  const { code, stderr } = await call(DENO, { args, cwd: ROOT });
  assert.equal(code, 0, stderr);
});

Deno.test("help has the names that `deno doc` lists", async () => {
  const { stdout } = await call(DENO, { args: ["doc", "--json", "mod.ts"], cwd: ROOT });
  const [{ symbols }] = Object.values(JSON.parse(stdout).nodes);
  const names = symbols.map(({ name }) => name);
  assert.deepEqual([...subjects().values()].flat().sort(), names.sort());
});

Deno.test("every link between pages leads to a file, and to a heading in it", () => {
  const read = (path) => Deno.readTextFileSync(join(ROOT, path));
  const anchorsOf = (path) =>
    Array.from(
      read(path).matchAll(/^#+ (.*)/gm),
      ([, title]) => title.toLowerCase().replace(/[^\p{L}\d _-]/gu, "").replaceAll(" ", "-"),
    );
  const links = globSync(["README.md", "docs/*.md", "notebooks/*.ipynb"], { cwd: ROOT }).flatMap((
    page,
  ) =>
    Array.from(
      read(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g),
      ([, file, anchor]) => ({ page, path: file ? join(page, "..", file) : page, anchor }),
    )
  );
  assert.ok(links.length > 100);
  const broken = links.filter(({ path, anchor }) =>
    !existsSync(join(ROOT, path)) || anchor && !anchorsOf(path).includes(anchor)
  );
  assert.deepEqual(broken, []);
});
