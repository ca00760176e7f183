import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { loadPreviewer } from "../../../src/plots/convert.ts";
import { plotSeries, plotSpaceTime, plotStates } from "../../../src/plots/mod.ts";
import { inFolder } from "../../support/folder.ts";

const saved = (figure, name, options) =>
  inFolder(async (folder) => {
    await figure.save(`${folder}/${name}`, options);
    return await Deno.readFile(`${folder}/${name}`);
  });

Deno.test("a PNG has twice the figure's size, and its title is written", async () => {
  const inkInTitle = async (title) => {
    const { width, data } = decode(await saved(await plotSeries([1, 2], { title }), "a.PNG"));
    assert.equal(width, 1520);
    return data.subarray(0, 4 * width * 56).filter((channel) => channel < 100).length;
  };
  assert.equal(await inkInTitle(" "), 0);
  assert.ok(await inkInTitle("λ of Lorenz") > 1000);
});

Deno.test("the cells of a field stay sharp in a PNG", async () => {
  const figure = await plotSpaceTime([[0, 1], [0, 1]]);
  const { width, data } = decode(await saved(figure, "a.png", { scale: 1 }));
  const greens = Array.from({ length: 200 }, (_, row) => data[4 * ((50 + row) * width + 300) + 1]);
  assert.equal(new Set(greens).size, 2);
});

Deno.test("a PDF is one page of the figure's size, with its fonts inside", async () => {
  const text = new TextDecoder("latin1").decode(await saved(await plotSeries([1, 2]), "a.pdf"));
  for (
    const part of [/^%PDF/, /\/Count 1\n/, /MediaBox \[0 0 570 /, /DejaVuSans-Bold/, /FontFile2/]
  ) {
    assert.match(text, part);
  }
});

Deno.test("a PDF and a PNG have the size that was asked for on paper", async () => {
  const figure = await plotSeries([1, 2], { width: "86mm", height: "2in" });
  const text = new TextDecoder("latin1").decode(await saved(figure, "a.pdf"));
  const [width, height] = /MediaBox \[0 0 (\S+) (\S+)\]/.exec(text).slice(1).map(Number);
  assert.ok(Math.abs(width - 86 / 25.4 * 72) < 1e-4 && height === 144, `${width} × ${height}`);
  const png = decode(await saved(figure, "a.png", { scale: 6.25 }));
  assert.deepEqual([png.width, png.height], [Math.round(86 / 25.4 * 600), 1200]);
});

Deno.test("the PNG for a notebook looks like the saved one, at half its size or less", async () => {
  const field = Array.from({ length: 300 }, (_, t) => [1, 2, 3].map((k) => Math.sin(t / 9 / k)));
  const figure = await plotStates(field);
  const bytes = Uint8Array.fromBase64((await loadPreviewer())(figure.svg));
  const full = await saved(figure, "a.png", { scale: 1 });
  assert.ok(bytes.length < full.length / 2, `${bytes.length} of ${full.length}`);
  const [{ data, palette }, exact] = [decode(bytes), decode(full).data];
  assert.equal(4 * data.length, exact.length);
  const off = (index, at) => palette[index].some((c, k) => Math.abs(c - exact[4 * at + k]) > 21);
  assert.ok(!data.some(off));
});
