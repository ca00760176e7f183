import assert from "node:assert/strict";
import { CisternError, compareRuns, sweep } from "../../../mod.ts";
import { falseFindings } from "../../../bench/comparisons.ts";
import scipy from "../../fixtures/vectors/comparisons.json" with { type: "json" };

const OPTIONS = { by: "group", metric: "score", higherIsBetter: true };

/** Records from each group's scores, whose positions are their seeds. */
const records = (groups) =>
  Object.entries(groups).flatMap(([group, scores]) =>
    scores.map((score, seed) => ({ group, seed, score }))
  );

Deno.test("means, intervals and p-values agree with SciPy", async () => {
  for (const { name, level, higherIsBetter, runs, rows } of scipy.studies) {
    const given = runs.map(([group, seed, score]) => ({ group, seed, score })).reverse();
    const comparison = await compareRuns(given, { ...OPTIONS, level, higherIsBetter });
    assert.equal(comparison.rows.length, rows.length);
    rows.forEach((expected, at) => {
      const row = comparison.rows[at];
      for (const [key, value] of Object.entries(expected)) {
        // The correction for more than two groups is an integral on a fixed grid.
        const tolerance = key === "p" && rows.length > 2 ? 1e-4 : 1e-6;
        assert.ok(
          Math.abs(row[key] - value) <= tolerance * Math.abs(value),
          `${name}: ${key} is ${row[key]}, not ${value}`,
        );
      }
      assert.equal(row.tied, expected.p >= 1 - level);
    });
  }
});

Deno.test("equal groups are told apart in about 5% of studies", () => {
  for (const [groups, seeds, paired] of [[2, 5], [3, 5], [3, 8, false], [5, 3], [10, 10]]) {
    const rate = falseFindings({ groups, seeds, paired }, 2000);
    assert.ok(rate > 0.03 && rate < 0.065, `${groups} groups of ${seeds} seeds: ${rate}`);
  }
});

Deno.test("pairing finds a small difference under a large effect of the seed", async () => {
  const runs = records({ a: [10, 50, 90, 30], b: [9.1, 48.9, 89, 29.05] });
  assert.equal((await compareRuns(runs, OPTIONS)).rows[1].tied, false);
  const unseeded = await compareRuns(runs.map(({ seed: _, ...run }) => run), OPTIONS);
  assert.deepEqual([unseeded.rows[1].count, unseeded.rows[1].tied], [4, true]);
  assert.match(unseeded.notes[0], /Welch/);
});

Deno.test("one seed gives no interval and no test", async () => {
  const { rows, notes } = await compareRuns(records({ a: [1], b: [100] }), OPTIONS);
  assert.deepEqual(rows[1], {
    group: "a",
    count: 1,
    mean: 1,
    lower: NaN,
    upper: NaN,
    p: NaN,
    tied: true,
  });
  assert.match(notes.join(), /cannot tell the best from a/);
});

Deno.test("scores that never vary are equal or not", async () => {
  const runs = records({ a: [0.3, 0.3, 0.3], b: [0.1 + 0.2, 0.3, 0.3], c: [0.2, 0.2, 0.2] });
  const { rows, notes } = await compareRuns(runs, OPTIONS);
  assert.deepEqual(rows.map(({ p, tied }) => [p, tied]), [[1, true], [1, true], [0, false]]);
  assert.match(notes.join(), /the same for every seed/);
});

Deno.test("runs without a score are left out and named", async () => {
  const runs = records({ a: [5, NaN, 6, 7], b: [1, 2, null, Infinity], c: [null, undefined] });
  runs.push({ group: "b", seed: 9, score: 99, status: "pruned" });
  const comparison = await compareRuns(runs, OPTIONS);
  assert.deepEqual(
    comparison.rows.map(({ count, mean, tied }) => [count, mean, tied]),
    [[3, 6, true], [2, 1.5, false], [0, NaN, false]],
  );
  assert.match(comparison.notes.join(), /1 of 4 runs of a, 3 of 5 runs of b and 2 of 2 runs of c/);
  assert.doesNotMatch(comparison.toLatex() + comparison.toMarkdown(), /NaN/);
});

Deno.test("a sweep's runs need no options, and other options are averaged within a seed", async () => {
  const runs = await sweep({
    trial: ({ params, seed }) => ({
      capacity: params.p + params.size + Math.sin(seed * params.p) / 9,
    }),
    grid: { p: [1, 2], size: [10, 20] },
    seeds: [1, 2, 3],
  }, { onProgress() {} });
  const all = await compareRuns(runs);
  assert.deepEqual(all.options, {
    by: ["p", "size"],
    metric: "capacity",
    higherIsBetter: true,
    level: 0.95,
  });
  const byOne = await compareRuns(runs, { by: "p" });
  assert.deepEqual(byOne.rows.map((row) => [row["params.p"], row.count]), [[2, 3], [1, 3]]);
  assert.match(byOne.notes.at(-1), /averaged first, over size/);
  assert.deepEqual((await compareRuns(runs.toRecords(), { by: "p" })).rows, byOne.rows);
  const uneven = await compareRuns(runs.toRecords().slice(3), { by: "p" });
  assert.match(uneven.notes.at(-1), /not all run with the same size/);
  const mixed = runs.toRecords().map((run, at) => ({ ...run, problemId: at % 2 }));
  await assert.rejects(compareRuns(mixed), /2 values of problemId/);
});

Deno.test("users' text stays text in LaTeX, Markdown and a notebook", async () => {
  const name = "[a_b] 5% & $x^2$ \\end{tabular} <b>|*ρ*\n#--";
  const comparison = await compareRuns(records({ [name]: [3, 4, 6], b: [-1, 0, 1] }), OPTIONS);
  assert.deepEqual(comparison.toLatex().split("\n").slice(0, 8), [
    "\\begin{tabular}{lrrrrr}",
    "\\hline",
    "group & n & score & 95\\% interval & p & verdict \\\\",
    "\\hline",
    String
      .raw`\textbf{{[}a\_b{]} 5\% \& \$x\textasciicircum{}2\$ \textbackslash{}end\{tabular\} \textless{}b\textgreater{}\textbar{}{*}$\rho${"$"}{*} \#-{}-} & \textbf{3} & \textbf{4.3} & \textbf{0.5 to 8.1} &  & \textbf{best} \\`,
    "b & 3 & 0.0 & $-$2.5 to 2.5 & 0.006 & worse \\\\",
    "\\hline",
    "\\end{tabular}",
  ]);
  assert.equal(
    comparison.toMarkdown().split("\n")[2],
    String
      .raw`| **\[a\_b\] 5% &amp; \$x^2\$ \\end{tabular} &lt;b&gt;\|\*ρ\* #--** | **3** | **4.3** | **0.5 to 8.1** |  | **best** |`,
  );
  assert.doesNotMatch(comparison[Symbol.for("Jupyter.display")]()["text/html"], /<b>/);
});

Deno.test("mistakes are named", async () => {
  const runs = records({ a: [1, 2], b: [3, 4] });
  for (
    const [given, options, message] of [
      ["out/x", OPTIONS, /takes the runs of sweep/],
      [[], OPTIONS, /got none/],
      [runs, { ...OPTIONS, by: "grup" }, /by must name a column.*"group"/],
      [runs, { metric: "score" }, /by must name a column/],
      [runs, { by: "group" }, /metric must name a column.*group, seed, score/],
      [runs, { by: "seed", metric: "group" }, /column of numbers/],
      [runs, { ...OPTIONS, level: 95 }, /level must be/],
      [records({ a: [NaN] }), OPTIONS, /finite score/],
    ]
  ) {
    await assert.rejects(
      compareRuns(given, options),
      (error) => error instanceof CisternError && message.test(error.message),
    );
  }
});
