import assert from "node:assert/strict";
import { columnSimilarity, findNeighborhoods } from "../../../src/networks/mod.ts";
import { randomStream } from "../../../src/support/random.ts";
import measures from "../../fixtures/vectors/measures.json" with { type: "json" };
import { near, refuses } from "../../support/matrices.ts";

const { data, bins, correlation, mutualInformation } = measures.locality;
const random = randomStream(1, "test");
const table = (row) => Array.from({ length: 600 }, () => row(random.normal(), random.normal()));

function assertScores(actual, expected) {
  assert.equal(actual.length, expected.length);
  expected.flat().forEach((value, at) => near(actual.flat()[at], value, measures.tolerance));
}

Deno.test("similarities match rescomp's at any scale, with the same default bins", () => {
  for (const factor of [1, 1e-12, 1e200]) {
    const scaled = data.map((row) => row.map((value) => value * factor));
    assertScores(columnSimilarity(scaled), correlation);
    assertScores(columnSimilarity(scaled, { method: "mutual_information" }), mutualInformation);
  }
  const binned = (bins) => columnSimilarity(data, { method: "mutual_information", bins });
  assertScores(binned(bins), mutualInformation);
  assert.notDeepEqual(binned(bins + 1), binned(bins));
});

Deno.test("a constant column scores 0 with the others", () => {
  for (const method of ["correlation", "mutual_information"]) {
    const scores = columnSimilarity(table((x) => [0.1, x, 0]), { method });
    assert.deepEqual(scores, [[1, 0, 0], [0, 1, 0], [0, 0, 1]]);
  }
});

Deno.test("distance neighbourhoods wrap around, and the last core may be short", () => {
  assert.deepEqual(findNeighborhoods([[0, 0, 0, 0, 0, 0, 0]], { method: "distance", cores: 3 }), [
    [2, 2, 2, 1, 0, 0, 1],
    [0, 0, 1, 2, 2, 2, 1],
    [1, 0, 0, 0, 0, 1, 2],
  ]);
  assert.deepEqual(findNeighborhoods([1, 2, 3], { method: "distance" }), [[2]]);
});

Deno.test("mutual information finds a dependence that correlation misses", () => {
  const rows = table((x, y) => [x, x * x, 0.4 * x + y]);
  const first = (method) => findNeighborhoods(rows, { method, neighbors: 1 })[0];
  assert.deepEqual(first("correlation"), [2, 0, 1]);
  assert.deepEqual(first("mutual_information"), [2, 1, 0]);
});

Deno.test("average linkage gathers related columns wherever they stand", () => {
  const rows = table((x, y) => [x, y, -x, y + 0.3 * x, x + 0.5 * y]);
  assert.deepEqual(
    findNeighborhoods(rows, { cores: 3, neighbors: 1, clustering: "average_linkage" }),
    [[2, 0, 2, 1, 2], [0, 2, 0, 2, 1]],
  );
});

Deno.test("bad neighbourhood options are refused", () => {
  refuses(() => findNeighborhoods(data, { cores: 4, neighbors: 5 }), /need 9 columns.* has 8/);
  refuses(() => findNeighborhoods(data, { bins: 5 }), /only to method mutual_information/);
  refuses(() => findNeighborhoods(data, { neighbours: 1 }), /Did you mean "neighbors"/);
  refuses(() => findNeighborhoods(data, { method: "pearson" }), /method must be one of/);
  refuses(() => columnSimilarity([[1, 2]]), /at least 2 rows, got 1/);
  refuses(() => columnSimilarity([[1, 2], [NaN, 1]]), /row 1, column 0/);
});
