import assert from "node:assert/strict";
import {
  ESN,
  fitReadout,
  fromBytes,
  loadClassifier,
  ridgeTrainer,
  SequenceClassifier,
  Series,
  setWarningHandler,
} from "../../../mod.ts";
import { fitClasses } from "../../../src/models/classifying/fit.ts";
import { dot, leaveOneOut, ridgeWeights } from "../../../src/linalg/mod.ts";
import { fromParts } from "../../../src/models/mod.ts";
import { readContainer, writeContainer } from "../../../src/snapshot/container.ts";
import { Pacer, randomStream } from "../../../src/support/mod.ts";
import { onEachBackend } from "../../support/backends.ts";
import { assertClose, assertDiffers, assertSame, refuses } from "./support.ts";

const SHAPES = {
  ramp: (t) => 2 * (t % 1) - 1,
  sine: (t) => Math.sin(2 * Math.PI * t),
  step: (t) => t % 1 < 0.5 ? 1 : -1,
};

/** Noisy waves of any phase and of unequal lengths, beside a column that says nothing. */
function gestures(count, seed) {
  const random = randomStream(seed, "gestures");
  const labels = Array.from({ length: count }, (_, at) => Object.keys(SHAPES)[at % 3]);
  const sequences = labels.map((label) => {
    const phase = random.next();
    return Array.from(
      { length: 40 + random.below(30) },
      (_, t) => [SHAPES[label](phase + t / 16) + 0.1 * random.normal(), 50 + random.normal()],
    );
  });
  return [sequences, labels];
}

const [training, test] = [gestures(30, 1), gestures(60, 2)];

async function trained(options = {}, data = training) {
  const classifier = new SequenceClassifier({ nodes: 40, seed: 1, ...options });
  await classifier.train(...data);
  return classifier;
}

onEachBackend("leave-one-out equals fits that do leave each row out", async () => {
  const random = randomStream(1, "table");
  for (const [count, width] of [[9, 20], [20, 5]]) {
    const draw = (length) => new Float64Array(length).map(random.normal);
    const [rows, y] = [Array.from({ length: count }, () => draw(width)), draw(count)];
    const problem = { rows, targets: [y], threads: 1, pacer: new Pacer() };
    const [{ outputs }] = await leaveOneOut(problem, [0.3]);
    for (const [left, row] of rows.entries()) {
      const [weights] = await fitReadout(
        rows.toSpliced(left, 1),
        [...y].toSpliced(left, 1),
        ridgeTrainer(0.3),
      );
      assertClose(
        [outputs[0][left]],
        [row.reduce((sum, v, at) => sum + v * weights[at], 0)],
        1e-10,
      );
    }
    assertClose(
      await ridgeWeights(problem, 0.3),
      await fitReadout(rows, y, ridgeTrainer(0.3)),
      1e-10,
    );
  }
});

Deno.test("it classifies sequences of unequal length, with labels as text or numbers", async () => {
  const classifier = await trained({ nodes: 150 });
  assert.deepEqual([classifier.labels, classifier.inputColumns], [["ramp", "sine", "step"], [
    "x0",
    "x1",
  ]]);
  const { counts, accuracy } = classifier.confusion(...test);
  assert.ok(accuracy > 0.95 && classifier.training.accuracy > 0.9, `${accuracy}`);
  assert.deepEqual(counts.map((row) => row.reduce((a, b) => a + b)), [20, 20, 20]);
  assert.deepEqual(classifier.scores(test[0]).columns, classifier.labels);
  const code = (label) => ({ ramp: 10, sine: 9, step: -1 })[label];
  const numbered = await trained({ nodes: 150 }, [training[0], Int8Array.from(training[1], code)]);
  assert.deepEqual(numbered.labels, [-1, 9, 10]);
  assert.deepEqual(numbered.classify(test[0]), classifier.classify(test[0]).map(code));
  assert.deepEqual(classifier.classify([]), []);
  const stranger = classifier.confusion(test[0].slice(0, 2), ["ramp", "new"]);
  assert.deepEqual([stranger.labels.at(-1), stranger.counts[3], stranger.accuracy], ["new", [
    0,
    1,
    0,
    0,
  ], 0.5]);
});

Deno.test("more sequences than features, and than leave-one-out takes, are fitted", async () => {
  const [sequences, labels] = gestures(1_010, 3);
  const classifier = await trained({ nodes: 12, ridge: 0.01 }, [
    sequences.map((rows) => rows.map(([v]) => v)),
    labels,
  ]);
  assert.equal(classifier.training.sequences, 1_010);
  assert.ok(classifier.accuracy(test[0].map((rows) => rows.map(([v]) => v)), test[1]) > 0.95);
});

Deno.test("the scores follow from the parts, as the note for devices says", async () => {
  const classifier = await trained({ layers: 2, nodes: 7, segments: 4 });
  const { fit: { reservoir, weights } } = classifier.toParts();
  for (const length of [1, 3, 4, 37]) {
    const rows = test[0][0].slice(0, length);
    const fed = rows.map((row, t) => [...row, ...row.map((v, c) => v - (rows[t - 1] ?? row)[c])]);
    const states = fromParts(reservoir).collectStates(fed, { raw: true }).toArray();
    const statistics = (times) => {
      const paths = states[0].map((_, node) =>
        times.map((t) => [states[t][node], states[t][node] - (states[t - 1]?.[node] ?? 0)])
      );
      const mean = (of) => (path) => path.reduce((sum, [, d]) => sum + of(d), 0) / path.length;
      const extreme = (of) => (path) => of(...path.map(([r]) => r));
      return [extreme(Math.max), extreme(Math.min), mean((d) => d > 1e-5), mean(Math.abs)]
        .flatMap((statistic) => paths.map(statistic));
    };
    const all = [...rows.keys()];
    const parts = [0, 1, 2, 3].map((part) =>
      all.filter((t) => Math.floor(4 * t / length) === part)
    );
    const features = [
      ...[all, ...parts].flatMap((times) => statistics(times.length ? times : all)),
      1,
    ];
    const scores = weights.map((own) => own.reduce((sum, w, at) => sum + w * features[at], 0));
    assertClose(classifier.scores([rows]), [scores], 1e-10);
  }
});

Deno.test("its options change the scores, and rebuild it", async () => {
  const classifier = await trained();
  const scores = classifier.scores(test[0]);
  assertSame((await trained(classifier.options)).scores(test[0]), scores);
  const changes = {
    segments: 1,
    differences: false,
    leakRate: 0.5,
    inputScale: 3,
    ridge: 5,
    seed: 2,
  };
  for (const [name, value] of Object.entries(changes)) {
    const other = classifier.withOptions({ [name]: value });
    await other.train(...training);
    assertDiffers(other.scores(test[0]), scores, name);
  }
});

Deno.test("a snapshot gives the same scores, and a damaged one is refused", async () => {
  const classifier = await trained();
  const bytes = await classifier.toBytes();
  const loaded = await fromBytes(bytes);
  assert.ok(loaded instanceof SequenceClassifier);
  assert.deepEqual(loaded.toParts(), classifier.toParts());
  assertSame(loaded.scores(test[0]), classifier.scores(test[0]));
  const untrained = await loadClassifier(await classifier.withOptions({}).toBytes());
  assert.deepEqual([untrained.trained, untrained.options], [false, classifier.options]);
  const container = readContainer(bytes);
  container.metadata.classifier = container.metadata.classifier.replace(
    '"segments":8',
    '"segments":3',
  );
  await refuses(() => fromBytes(writeContainer(container)), /corrupt.*weights do not suit/);
  await refuses(async () => loadClassifier(await new ESN().toBytes()), /holds no classifier/);
});

Deno.test("bad input is refused, and leaves the classifier as it was", async () => {
  const classifier = await trained();
  const [sequences, labels] = training;
  const before = classifier.scores(test[0]);
  const cases = [
    [sequences, labels.map(() => "a"), /at least 2 classes, but every label is "a"/],
    [sequences, labels.slice(1), /30 sequences and 29 labels/],
    [sequences, labels.with(3, 1), /labels\[3\] is 1/],
    [sequences, labels.map(() => NaN), /labels\[0\] is NaN/],
    [sequences, undefined, /labels must be a list/],
    [[], [], /no sequences/],
    [sequences.with(2, [1, 2, 3]), labels, /sequences\[2\] must have 2 columns/],
    [sequences.with(2, []), labels, /sequences\[2\]/],
    [sequences.with(4, [[1, NaN]]), labels, /sequences\[4\]/],
    [Series.from(sequences[0]), labels, /A single one goes in a list/],
  ];
  for (const [x, y, message] of cases) await refuses(() => classifier.train(x, y), message);
  const stop = new AbortController();
  const options = { signal: stop.signal, onProgress: () => stop.abort() };
  await assert.rejects(classifier.train(...test, options), { name: "AbortError" });
  await refuses(
    () => classifier.accuracy(sequences, labels.map(() => 1)),
    /name some of the classes/,
  );
  assertSame(classifier.scores(test[0]), before);
  await refuses(() => new SequenceClassifier().classify(sequences), /needs a trained classifier/);
  await refuses(() => classifier.predict(sequences), /no method predict. Use classify/);
  await refuses(() => new SequenceClassifier({ units: 5 }), /nodes/);
  await refuses(() => new SequenceClassifier({ segments: 0 }), /segments must be/);
});

/** Noise, in which the rare class has a slight bump. */
function imbalanced(common, rare, seed) {
  const random = randomStream(seed, "imbalanced");
  const labels = [...Array(common).fill("ok"), ...Array(rare).fill("fault")];
  const sequences = labels.map((label) =>
    Array.from(
      { length: 30 },
      (_, t) => random.normal() + 0.8 * (label === "fault" && t > 9 && t < 20),
    )
  );
  return [sequences, labels];
}

Deno.test("a missed rare class is reported and warned of, and balanced weights find it", async () => {
  const [data, later] = [imbalanced(190, 10, 1), imbalanced(100, 100, 2)];
  const warnings = [];
  const handler = setWarningHandler((message) => warnings.push(message));
  try {
    const plain = await trained({}, data);
    const { accuracy, recall, balancedAccuracy } = plain.training;
    assertClose([accuracy], [(190 * recall.ok + 10 * recall.fault) / 200], 1e-12);
    assert.equal(balancedAccuracy, (recall.ok + recall.fault) / 2);
    assert.ok(accuracy > 0.94 && recall.fault < 0.5 && plain.recall(...later).fault < 0.5);
    assert.match(warnings.join(), /"fault" \(10 of 200 sequences\) has a recall of.*"balanced"/);
    assert.match(Deno.inspect(plain), /recall +fault 0\.\d\d, ok/);

    const balanced = await trained({ classWeights: "balanced" }, data);
    const found = balanced.recall(...later);
    assert.ok(found.fault > 0.7 && found.ok > 0.85, JSON.stringify(found));
    await trained();
    assert.equal(warnings.length, 1);

    assert.ok(!("classWeights" in new SequenceClassifier({ classWeights: "uniform" }).options));
    for (const [classifier, version] of [[plain, "2"], [balanced, "3"]]) {
      const bytes = await classifier.toBytes();
      assert.equal(readContainer(bytes).metadata.format_version, version);
      const { options, training } = await fromBytes(bytes);
      assert.deepEqual([options, training], [classifier.options, classifier.training]);
    }
  } finally {
    setWarningHandler(handler);
  }
});

Deno.test("balanced weights are ridge regression with the rare class repeated", async () => {
  const random = randomStream(1, "table");
  const rows = Array.from({ length: 12 }, () => [...Array.from({ length: 4 }, random.normal), 1]);
  const labels = rows.map((_, at) => at < 3 ? "rare" : "common");
  const settings = { ridge: 0.5, segments: 1, classWeights: "balanced" };
  const scaled = rows.map((row) => Float64Array.from(row));
  const { weights } = await fitClasses(scaled, labels, settings, {
    threads: 1,
    pacer: new Pacer(),
  });
  // The fit leaves its standardised rows behind, each times the root of its weight.
  const features = scaled.map((row) => Array.from(row, (value) => value / row[4]));
  const repeated = [...rows.keys(), 0, 1, 2, 0, 1, 2];
  // These 18 rows weigh 1 each, where the balanced ones weigh 12 in all.
  const [expected] = await fitReadout(
    repeated.map((at) => features[at]),
    repeated.map((at) => Number(at < 3)),
    ridgeTrainer(0.5 * 18 / 12),
  );
  assertClose(
    rows.map((row) => dot(weights[1], row)),
    features.map((row) => dot(expected, row)),
    1e-10,
  );
});
