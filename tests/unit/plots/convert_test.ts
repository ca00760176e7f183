import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { plotSeries, plotSpaceTime } from "../../../src/plots/mod.ts";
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
