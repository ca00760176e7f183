import assert from "node:assert/strict";
import { ESN } from "../../../mod.ts";
import { createInputMatrix, createNetwork } from "../../../src/networks/mod.ts";
import { clearNetworkCache } from "../../../src/networks/network.ts";
import { denseRadius, near, refuses } from "../../support/matrices.ts";

const UNDIRECTED = ["erdos_renyi", "scale_free", "small_world"];
const RANDOM = [...UNDIRECTED, "directed", "fixed_in_degree"];
const rowColumns = (matrix) =>
  Array.from({ length: matrix.rows }, (_, row) => [...matrix.row(row)].map(([column]) => column));
const degrees = (matrix) => rowColumns(matrix).map((columns) => columns.length);

for (const topology of [...RANDOM, "ring"]) {
  Deno.test(`${topology} reaches its spectral radius, tiny and very sparse too`, () => {
    const sizes = [[1], [2], [3], [7], [40], [150], [20, 1], [60, 1.5], [12, 11]];
    for (const [nodes, degree] of sizes) {
      for (const seed of [1, 2]) {
        const network = createNetwork({ nodes, degree, topology, seed, spectralRadius: 1.2 });
        near(denseRadius(network.toArray()), 1.2, 1e-8, `${nodes} nodes, seed ${seed}:`);
      }
    }
  });

  Deno.test(`${topology} has the mean degree asked for, odd or fractional`, () => {
    for (const degree of [1, 2.5, 3, 6]) {
      const { nnz } = createNetwork({ nodes: 400, degree, topology, seed: 1 });
      const fourDeviations = 4 * Math.sqrt(2 * 400 * degree);
      near(nnz, 400 * degree, topology === "erdos_renyi" ? fourDeviations : 0);
    }
    assert.deepEqual(
      createNetwork({ nodes: 64, density: 0.125, topology, seed: 1 }),
      createNetwork({ nodes: 64, degree: 8, topology, seed: 1 }),
    );
  });
}

Deno.test("undirected graphs have no self-loops, and a weight for each direction", () => {
  for (const topology of UNDIRECTED) {
    for (const degree of [5, 28, 29]) {
      const network = createNetwork({ nodes: 30, degree, topology, seed: 1 });
      assert.deepEqual(rowColumns(network), rowColumns(network.transpose()));
      assert.notDeepEqual(network, network.transpose());
      assert.ok(rowColumns(network).every((columns, row) => !columns.includes(row)));
      if (degree === 29) assert.equal(network.nnz, 30 * 29);
    }
  }
});

Deno.test("each topology has its own degree distribution", () => {
  const of = (topology) => degrees(createNetwork({ nodes: 2000, topology, seed: 1 }));
  const variance = of("erdos_renyi").reduce((sum, degree) => sum + (degree - 6) ** 2, 0) / 2000;
  near(variance, 6, 0.8, "Poisson variance");
  // With m edges for each new node, P(k ≥ K) = m(m + 1)/(K(K + 1)).
  near(of("scale_free").filter((degree) => degree >= 20).length, 2000 * 12 / 420, 15);
  assert.deepEqual(new Set(of("fixed_in_degree")), new Set([6]));
});

Deno.test("small_world moves the share of lattice edges that rewiring gives", () => {
  for (const rewiring of [0, undefined, 0.5]) {
    const network = createNetwork({ nodes: 1000, topology: "small_world", rewiring, seed: 1 });
    const apart = rowColumns(network).flatMap((all, row) => all.map((at) => Math.abs(at - row)));
    const moved = apart.filter((distance) => distance > 3 && distance < 997).length / network.nnz;
    near(moved, rewiring ?? 0.1, rewiring === 0 ? 0 : 0.03);
  }
});

Deno.test("directed has ceil(density·N²) entries, and ring is one cycle of equal weights", () => {
  const entries = (nodes, density) =>
    createNetwork({ nodes, density, topology: "directed", seed: 1 }).nnz;
  assert.deepEqual([entries(100, 0.07), entries(33, 0.02), entries(9, 1)], [700, 22, 81]);
  assert.deepEqual(
    createNetwork({ nodes: 3, topology: "ring", spectralRadius: 0.5 }).toArray(),
    [[0, 0, 0.5], [0.5, 0, 0], [0, 0.5, 0]],
  );
});

Deno.test("the seed alone fixes the draw, with or without the cache", () => {
  const synonyms = ["random", "barabasi_albert", "watts_strogatz"];
  RANDOM.forEach((topology, at) => {
    const options = { nodes: 80, topology, seed: 5 };
    const first = createNetwork(options);
    createNetwork(options).values.fill(0);
    const doubled = createNetwork({ ...options, spectralRadius: 1.8 });
    assert.deepEqual(doubled.values, first.values.map((value) => 2 * value));
    clearNetworkCache();
    assert.deepEqual(createNetwork({ ...options, topology: synonyms[at] ?? topology }), first);
    assert.notDeepEqual(createNetwork({ ...options, seed: 6 }), first);
  });
  assert.notDeepEqual(createNetwork({ nodes: 20 }), createNetwork({ nodes: 20 }));
});

Deno.test("a draw without a cycle is repeated, but not for ever", () => {
  const options = { nodes: 10, density: 0.01, topology: "directed", seed: 1 };
  refuses(() => createNetwork({ ...options, networkAttempts: 1 }), /no cycle in 1 attempts/);
  near(denseRadius(createNetwork(options).toArray()), 0.9, 1e-12);
  const { rows, columns, nnz } = createNetwork({ nodes: 9, spectralRadius: 0 });
  assert.deepEqual([rows, columns, nnz], [9, 9, 0]);
});

Deno.test("impossible or idle network options are refused before drawing", () => {
  const cases = [
    [{ nodes: 6, degree: 6 }, /degree must be at most 5 for topology erdos_renyi with 6 nodes/],
    [{ nodes: 10, density: 1 }, /density must be at most 0.9/],
    [{ topology: "ring", degree: 0.5 }, /at least 1/],
    [{ degree: 3, density: 0.1 }, /not both/],
    [{ degree: 0 }, /above 0, got 0/],
    [{ rewiring: 0.2 }, /only to topology small_world/],
    [{ topology: "small_world", rewiring: 2 }, /from 0 to 1, got 2/],
    [{ topology: "smallworld" }, /Did you mean "small_world"/],
    [{ spectralRadius: -1 }, /spectralRadius/],
    [{ nodes: 2.5 }, /nodes/],
    [{ seed: NaN }, /seed/],
    [{ nodes: 1e7 }, /800 TB/],
    [{ nodes: 1e5, density: 0.5 }, /60 GB/],
  ];
  for (const [options, message] of cases) {
    refuses(() => new ESN(options), message);
    refuses(() => createNetwork(options), message);
  }
  refuses(() => createNetwork({ n_rad: 1 }), /calls it "spectralRadius"/);
});

Deno.test("input layouts place their entries as defined", () => {
  const layout = (inputLayout, nodes, inputs) =>
    rowColumns(createInputMatrix({ nodes, inputs, inputLayout, seed: 1 }));
  assert.deepEqual(layout("dense", 2, 3), [[0, 1, 2], [0, 1, 2]]);
  assert.deepEqual(layout("ordered", 10, 4).flat(), [0, 0, 0, 1, 1, 1, 2, 2, 3, 3]);
  assert.deepEqual(layout("ordered", 2, 4).flat(), [0, 1]);
  for (const [name, count] of [["sparse", 1], [3, 3]]) {
    const rows = layout(name, 2000, 5);
    assert.ok(rows.every((columns) => columns.length === count));
    for (let input = 0; input < 5; input++) {
      near(rows.filter((columns) => columns.includes(input)).length, 400 * count, 90);
    }
  }
  refuses(() => layout(4, 5, 3), /4 inputs for each node, but there are only 3/);
  refuses(() => layout("spars", 5, 3), /Did you mean "sparse"/);
});

Deno.test("input weights are uniform on ±inputScale, and the scale keeps the draw", () => {
  const draw = (inputScale) => createInputMatrix({ inputs: 8, inputScale, seed: 1 }).values;
  assert.deepEqual(draw(0.25), draw().map((value) => value / 4));
  const sorted = draw().sort();
  sorted.forEach((value, rank) => near(value, 2 * rank / sorted.length - 1, 0.06));
});

Deno.test("a delay line passes a pulse on, fading by spectralRadius at each node", () => {
  const line = createNetwork({ nodes: 4, topology: "delay_line", spectralRadius: 0.5 });
  let pulse = [1, 0, 0, 0];
  const path = [1, 2, 3, 4].map(() => pulse = [...line.multiplyVector(pulse)]);
  assert.deepEqual(path, [[0, 0.5, 0, 0], [0, 0, 0.25, 0], [0, 0, 0, 0.125], [0, 0, 0, 0]]);
  refuses(() => createNetwork({ topology: "delay_line", degree: 2 }), /takes no degree/);
});

Deno.test("a cycle has jumps both ways, which close only if their size divides it", () => {
  const draw = (nodes, more) => createNetwork({ nodes, topology: "cycle_with_jumps", ...more });
  const closed = draw(9, { jumpSize: 3, jumpWeight: 0.25 });
  assert.deepEqual(rowColumns(closed), [[3, 6, 8], [0], [1], [0, 2, 6], [3], [4], [0, 3, 5], [6], [
    7,
  ]]);
  near(closed.get(0, 3) / closed.get(1, 0), 0.25, 1e-15);
  assert.deepEqual(degrees(draw(8, { jumpSize: 3 })), [2, 1, 1, 3, 1, 1, 2, 1]);
  for (const nodes of [1, 2, 3, 7, 150]) near(denseRadius(draw(nodes).toArray()), 0.9, 1e-8);
  assert.equal(draw(5_000).rows, 5_000);
  refuses(() => draw(5, { jumpSize: 5 }), /jumpSize must be below the 5 nodes/);
  refuses(() => createNetwork({ jumpSize: 3 }), /only to topology cycle_with_jumps/);
});

Deno.test("an orthogonal network, dense or sparse, has WWᵀ = radius²·I", () => {
  for (const degree of [undefined, 1, 4]) {
    const network = createNetwork({ nodes: 30, topology: "orthogonal", degree, seed: 1 });
    assert.equal(degrees(network)[0], degree ?? 30);
    network.multiplySparse(network.transpose()).toArray().forEach((row, i) =>
      row.forEach((value, j) => assert.ok(Math.abs(value - (i === j ? 0.81 : 0)) < 1e-14))
    );
  }
});
