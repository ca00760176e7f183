/** What lets the edge programs be left alone with a sensor. Both must do all of it. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  anomalyScores,
  combine,
  EnsembleESN,
  ESN,
  fitNearestNeighbor,
  fromBytes,
  load,
  loadDataset,
  nodeTypes,
  NVAR,
  Series,
} from "../../mod.ts";
import { randomStream } from "../../src/support/mod.ts";
import {
  adaptiveSpecimen,
  assertWithin,
  calibrated,
  classifierSpecimen,
  csv,
  intervalRows,
  parseRows,
  wordSpecimen,
  writeExport,
} from "../support/exported.ts";
import { inFolder } from "../support/folder.ts";
import { near } from "../support/matrices.ts";
import { call, found, testWith, underDeno, withCompiler } from "../support/programs.ts";
import { trained } from "../support/zoo.ts";

const SPLIT = 432;
const [sea, co2] = [await loadDataset("elnino"), await loadDataset("co2")];
const later = (series) => Array.from(series.slice(SPLIT).data);
const linesOf = (values) => values.map((value) => `${value}\n`).join("");

async function fitted(model, series) {
  await model.train(series.slice(0, SPLIT));
  return model;
}

const seaModel = calibrated(
  await fitted(new ESN({ nodes: 40, seasons: [12], ridge: 1e-2, seed: 1 }), sea),
  0.1,
);
const co2Model = await fitted(new NVAR({ transform: ["log", "difference"], delays: 13 }), co2);
const shop = await trained("measured_combined");
const { classifier, windows } = await classifierSpecimen();
const [sensor, flow] = [await trained("targets"), await trained("fixed_step")];
const adaptive = await adaptiveSpecimen();
const worded = await wordSpecimen();
/**
 * Snapshots, each with the state that its program saved after learning, and the forecast from that.
 * Release f1651cc wrote `plain`. Never write them again.
 */
const released = (name) => new URL(`../fixtures/device/${name}`, import.meta.url);
/** Layers with different variables, noise and adapted parameters, beside a built-in one. */
const written = await fitted(
  new EnsembleESN({
    ...{ members: 2, nodes: 5, ridge: 1, seed: 1 },
    layers: [
      { equations: "w = 0.5 * w + z\nv = 0.5 * v + 0.2 * w + 0.1 * randn()\nr = tanh(v)" },
      {},
      { ...nodeTypes.intrinsicPlasticity },
    ],
    adaptEpochs: 1,
  }),
  sea,
);
const generator = new ESN({ nodes: 40, leakRate: 0.5, ridge: 1e-2, feedback: 1, seed: 1 });
await generator.train(null, { targets: Array.from({ length: 400 }, (_, t) => Math.sin(t / 4)) });
const MODELS = {
  written,
  generator,
  worded: worded.model,
  plain: await load(released("plain.safetensors")),
  equations: await load(released("equations.safetensors")),
  sensor: sensor.model,
  flow: flow.model,
  sea: seaModel,
  co2: co2Model,
  shop: calibrated(shop.model),
  adaptive: adaptive.model,
  classifier,
};

/** The mean error of one-step outputs, over the rows whose truth `counts`. */
function meanError(outputs, truth, counts = () => true) {
  const errors = truth.flatMap((value, at) =>
    at && counts(at) ? Math.abs(outputs[at - 1][0] - value) : []
  );
  return errors.reduce((sum, error) => sum + error) / errors.length;
}

/** Feeds `input`, waits for `answers` lines, and sends `signal`. Gives all that was printed. */
async function interrupt([program, ...own], args, input, answers, signal) {
  const child = new Deno.Command(program, {
    args: [...own, ...args],
    stdin: "piped",
    stdout: "piped",
    stderr: "null",
    signal: AbortSignal.timeout(60_000),
  }).spawn();
  const writer = child.stdin.getWriter();
  await writer.write(new TextEncoder().encode(input));
  let [printed, isSent] = ["", false];
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    printed += text;
    if (isSent || printed.split("\n").length <= answers) continue;
    child.kill(signal);
    isSent = true;
  }
  await writer.close().catch(() => {});
  return { printed: printed.split(/(?<=\n)/), status: await child.status };
}

/** `run(name, args, input)` calls the program of one of `MODELS`. */
const BEHAVIOURS = {
  async "resumes after kill -9 and SIGTERM as if nothing had happened"({ run, commands, file }) {
    const random = randomStream(1, "cuts");
    const lines = later(sea).map((value, at) => `${at % 17 ? value : at % 2 ? -999 : ""}\n`);
    const flags = ["--missing=fill", "--learn", "--anomaly"];
    const { stdout: unbroken } = await run("sea", flags, lines.join(""));
    const args = [...flags, "--state", file, "--save-every", "7"];
    let kept = [];
    for (const signal of ["SIGKILL", "SIGTERM", "SIGKILL", "SIGINT", "SIGKILL", "SIGTERM"]) {
      const count = 10 + Math.floor(20 * random.next());
      // More rows are on their way, and the last line is unfinished.
      const input = lines.slice(kept.length, kept.length + count + 9).join("") + "2";
      const { printed, status } = await interrupt(commands.sea, args, input, count, signal);
      const fresh = Number((await run("sea", ["--state", file, "--saved-rows"])).stdout) -
        kept.length;
      if (signal === "SIGKILL") assert.ok(fresh >= printed.length - 7 && fresh <= printed.length);
      else assert.deepEqual([fresh, status.code], [printed.length, 0]);
      kept = [...kept, ...printed.slice(0, fresh)];
    }
    const { stdout, stderr } = await run("sea", [...args, "--catch-up"], lines.join(""));
    assert.match(stderr, new RegExp(`^resuming after row ${kept.length},`));
    assert.equal(kept.join("") + stdout, unbroken);
  },

  async "refuses a state that is torn or another's, and leaves it"({ run, file }) {
    await run("co2", ["--state", file], "350\n");
    const other = await Deno.readFile(file);
    await Deno.remove(file);
    await run("sea", ["--state", file], "24\n");
    const whole = await Deno.readFile(file);
    for (
      const [bytes, message] of [
        [other, /another model/],
        [whole.slice(0, -1), /torn/],
        [whole.slice(0, 20), /torn/],
        [new Uint8Array(), /torn/],
        [Uint8Array.of(...whole, 0), /torn/],
        [whole.with(200, whole[200] ^ 1), /torn/],
        [new TextEncoder().encode("time,x\n1,2\n"), /not a state file/],
      ]
    ) {
      await Deno.writeFile(file, bytes);
      const { code, stdout, stderr } = await run("sea", ["--state", file], "24\n");
      assert.deepEqual([code, stdout, stderr.includes(file)], [2, "", true], stderr);
      assert.match(stderr, message);
      assert.deepEqual(await Deno.readFile(file), bytes);
    }
    const { code, stdout, stderr } = await run("sea", ["--state", `${file}.absent/state`], "24\n");
    assert.deepEqual([code, stdout, /cannot save the state/.test(stderr)], [1, "", true]);
  },

  async "fills blank and -999 rows, and stays within a quarter of the clean error"({ run }) {
    for (const [name, series] of [["sea", sea], ["co2", co2]]) {
      const [truth, random] = [later(series), randomStream(1, "gaps")];
      const isLost = truth.map(() => random.next() < 0.05);
      const damaged = truth.map((value, at) => isLost[at] ? at % 2 ? "" : -999 : value);
      const [clean, filled] = await Promise.all(
        [truth, damaged].map(async (values) =>
          parseRows((await run(name, ["--missing", "fill"], linesOf(values))).stdout)
        ),
      );
      // The carbon dioxide climbs far above its training range, which is no fault.
      assert.ok(clean.every(([, count]) => count === 0), name);
      assert.deepEqual(filled.map(([, count]) => count === 1), isLost, name);
      const [before, after] = [clean, filled].map((rows) =>
        meanError(rows, truth, (at) => !isLost[at])
      );
      assert.ok(after <= 1.25 * before, `${name}: ${after} against ${before}`);
    }
  },

  async "fills with the forecast, and only the value that is lost"({ run, reports }) {
    const input = "promotion,sales\n1,NA\n,200\n-9999,-500\n";
    const rows = parseRows((await run("shop", ["--missing=fill"], input)).stdout);
    const copy = shop.model.clone();
    const own = () => copy.forecast(1, { exogenous: [[1]] }).data[0];
    const expected = [own, () => 200, own].map((sales) => [...copy.run([[sales(), 1]]).data]);
    assertWithin(rows.map(([value]) => [value]), expected, reports.shop, "filled");
    assert.deepEqual(rows.map(([, count]) => count), [1, 1, 2]);
  },

  async "fills and resumes for a model with targets, and in continuous time"({ run, file }) {
    const [first, second] = csv(sensor.rows.slice(0, 2).toArray()).split(/(?<=\n)/);
    const held = (await run("sensor", [], first + first)).stdout.split("\n")[1];
    assert.equal(
      (await run("sensor", ["--missing=fill"], `${first}\n`)).stdout.split("\n")[1],
      `${held},3`,
    );
    const args = ["--missing=fill", "--state", file];
    const parts = [await run("flow", args, first), await run("flow", args, `,,\n${second}`)];
    const { stdout } = await run("flow", ["--missing=fill"], `${first},,\n${second}`);
    assert.equal(parts.map((part) => part.stdout).join(""), stdout);
    assert.deepEqual(parseRows(stdout).map((row) => row.at(-1)), [0, 3, 0]);
  },

  async "takes a lasting shift as true, but never a code for a missing value"({ run }) {
    const flags = async (values) =>
      parseRows((await run("sea", ["--missing=fill"], linesOf(values))).stdout)
        .map(([, count]) => count).join("");
    assert.equal(await flags([24, ...Array(8).fill(70), -999, 71]), "01111100010");
    assert.equal(await flags([24, ...Array(20).fill(-999), 24]), `0${"1".repeat(20)}0`);
  },

  async "warns of a wild reading that it uses"({ run }) {
    const { stdout, stderr } = await run("sea", [], "24\n-999\n24\n");
    assert.equal(parseRows(stdout).length, 3);
    assert.equal(stderr, "line 2 warning: field 1, -999, is far outside the training range\n");
  },

  async "names its columns, and passes others through"({ run }) {
    const [first, second] = (await run("sea", [], "24\n25\n")).stdout.split("\n");
    const input = 'note,temperature,time\n=1+1,24,"1 May, 2020"\nok,25,noon\n';
    assert.equal(
      (await run("sea", ["--header", "--keep", "time", "--keep=note"], input)).stdout,
      `time,note,temperature\n"1 May, 2020",'=1+1,${first}\nnoon,ok,${second}\n`,
    );
    assert.equal((await run("sea", ["--keep", "1"], "noon,24\n")).stdout, `noon,${first}\n`);
    const { code, stderr } = await run("sea", ["--keep", "day"], input);
    assert.deepEqual([code, /finds no column 'day'/.test(stderr)], [2, true]);
  },

  async "prints the library's intervals, and each reading's anomaly"({ run, reports }) {
    const { stdout } = await run("sea", ["--intervals", "--header", "--forecast=6"]);
    const [names, ...lines] = stdout.split("\n");
    assert.match(names, /^temperature,temperature_lower_80,.*,temperature_upper_95$/);
    const [centre, bands] = [seaModel.forecast(6), seaModel.intervals(6)];
    const columns = [centre, bands[80].lower, bands[80].upper, bands[95].lower, bands[95].upper];
    const expected = Array.from(centre.data, (_, at) => columns.map(({ data }) => data[at]));
    const { tolerance, spread: [spread] } = reports.sea;
    const report = { tolerance, spread: columns.map(() => spread) };
    assertWithin(parseRows(lines.join("\n")), expected, report, "intervals");

    const [middle, , , lower, upper] = expected[0];
    for (
      const [value, score] of [[middle, "0.00"], [upper, "1.00"], [2 * lower - middle, "2.00"], [
        "NA",
        "",
      ]]
    ) {
      const answer = await run("sea", ["--anomaly", "--missing=fill"], `${value}\n`);
      assert.equal(answer.stdout.split(",")[1], score);
    }
  },

  async "widens its intervals with its errors and after a gap, across a restart"({ run, file }) {
    const [rows, known] = [adaptive.rows.slice(), adaptive.exogenous.slice(0, 3)];
    for (const at of [30, 174, 176, 177, 179]) rows.data[at] = NaN;
    const args = ["--missing=fill", "--learn", "--intervals", "--state", file];
    const learner = adaptive.model.clone();
    await run("adaptive", args, csv(adaptive.rows.slice(0, 9).toArray()));
    learner.learn(adaptive.rows.slice(0, 9));
    const loaded = await load(file);
    const close = (found, expected, tolerance) =>
      expected.flat().forEach((end, at) => near(found.flat()[at], end, tolerance));
    close(intervalRows(loaded, known), intervalRows(learner, known), 1e-3);

    await Deno.remove(file);
    args.splice(1, 1);
    await run("adaptive", args, csv(rows.slice(0, 25).toArray()));
    const input = `${csv(rows.slice(25).toArray())}---\n${csv(known.toArray())}`;
    const { stdout } = await run("adaptive", [...args, "--forecast=3"], input);
    const model = adaptive.model.clone();
    model.synchronize(rows);
    const widths = (ends) => ends.map((row) => [row[2] - row[0], row[3] - row[1]]);
    const printed = widths(parseRows(stdout).slice(-3).map((row) => row.slice(2, 6)));
    // The program fills a gap with the combination's forecast, and the library with each member's.
    close(printed, widths(intervalRows(model, known)), 5e-3);
    assert.ok(printed[0][0] > 1.5 * widths(intervalRows(adaptive.model, known))[0][0]);
  },

  async "prints the anomalies that anomalyScores gives, through gaps too"({ run }) {
    for (
      const [name, rows] of [["sea", sea.slice(SPLIT, SPLIT + 60)], ["shop", shop.rows.slice()], [
        "adaptive",
        adaptive.rows.slice(),
      ]]
    ) {
      // With two columns, the second gap is in the exogenous one.
      for (const at of [20, 41]) rows.data[at] = NaN;
      const { stdout } = await run(name, ["--anomaly", "--missing=fill"], csv(rows.toArray()));
      const printed = stdout.trimEnd().split("\n").map((line) => line.split(",")).flatMap((cells) =>
        cells.slice((cells.length - 1) / 2, -1)
      );
      const { data } = anomalyScores(MODELS[name], rows);
      assert.ok(printed.length === data.length && data.some((score) => score > 0.5));
      data.forEach((score, row) => {
        const agrees = Number.isNaN(score)
          ? printed[row] === ""
          : Math.abs(printed[row] - score) < 0.006;
        assert.ok(agrees, `${name}, row ${row}: ${printed[row]} and ${score}`);
      });
    }
  },

  async "learns as the library does, beats the frozen model, and can be loaded"(
    { run, reports, file },
  ) {
    const drifting = later(sea).map((value, at) => value + at / 40);
    const args = ["--learn", "--forgetting", "0.99", "--state", file];
    const [frozen, learnt] = await Promise.all(
      [[], args].map(async (flags) =>
        parseRows((await run("sea", flags, linesOf(drifting))).stdout)
      ),
    );
    const copy = seaModel.clone();
    const report = { ...reports.sea, ...reports.sea.learning };
    assertWithin(learnt, copy.learn(drifting, { forgetting: 0.99 }).toArray(), report, "learn");
    assert.ok(meanError(learnt, drifting) < 0.7 * meanError(frozen, drifting));
    const forecast = parseRows((await run("sea", ["--state", file, "--forecast=5"])).stdout);
    assertWithin(forecast, copy.forecast(5).toArray(), report, "kept");
    assertWithin((await load(file)).forecast(5).toArray(), forecast, report, "loaded");
    const torn = (await Deno.readFile(file)).slice(0, -9);
    await assert.rejects(fromBytes(torn), /device's state file, and does not match its checksum/);
  },

  async "hands back a combination that goes on learning"({ run, reports, file }) {
    const [taken, rest] = [shop.rows.slice(0, 31), shop.rows.slice(31)];
    await run("shop", ["--state", file], csv(taken.slice(0, 3).toArray()));
    await assert.rejects(load(file), /has not run with --learn/);
    await run("shop", ["--learn", "--state", file, "--catch-up"], csv(taken.toArray()));
    const [loaded, copy] = [await load(file), shop.model.clone()];
    copy.run(taken.slice(0, 3));
    copy.learn(taken.slice(3));
    const report = { ...reports.shop, ...reports.shop.learning };
    assertWithin(
      [[...loaded.lastInput]],
      [[...copy.lastInput]],
      { ...report, spread: [9, 1] },
      "last",
    );
    assertWithin(loaded.learn(rest).toArray(), copy.learn(rest).toArray(), report, "learn");
  },

  async "keeps every variable of a node's equations in the state file"({ run, reports, file }) {
    const [values, copy] = [later(sea).slice(0, 20), written.clone()];
    const args = ["--learn", "--state", file];
    const first = await run("written", args, linesOf(values.slice(0, 9)));
    const second = await run("written", args, linesOf(values.slice(9)));
    const report = { ...reports.written, ...reports.written.learning };
    const outputs = parseRows(first.stdout + second.stdout);
    assertWithin(outputs, copy.learn(values).toArray(), report, "resumed");
    const loaded = await load(file);
    assertWithin(loaded.forecast(5).toArray(), copy.forecast(5).toArray(), report, "loaded");
  },

  async "runs on its own output with feedback, and keeps that"({ run, reports, file }) {
    const first = await run("generator", ["--state", file], "0\n0\n");
    const second = await run("generator", ["--state", file, "--forecast=30"]);
    const outputs = parseRows(first.stdout + second.stdout);
    assertWithin(outputs, generator.forecast(32).toArray(), reports.generator, "generated");
    assert.match((await run("generator", ["--self-test"])).stdout, /^self-test passed/);
  },

  async "goes on from the state that an earlier program saved"({ run, reports, file }) {
    for (const name of ["plain", "equations"]) {
      await Deno.copyFile(released(`${name}.state`), file);
      const expected = parseRows(Deno.readTextFileSync(released(`${name}.csv`)));
      assertWithin((await load(file)).forecast(3).toArray(), expected, reports[name], name);
      const { stdout, stderr } = await run(name, ["--state", file, "--forecast=3"]);
      assert.match(stderr, /^resuming after row 5,/);
      assert.deepEqual(parseRows(stdout), expected);
    }
  },

  async "reads True and False, and words, with a header or without"({ run, reports }) {
    const { model, cells, rows } = worded;
    const copy = model.clone();
    const exogenous = rows.slice(4).select(rows.columns.slice(1));
    const expected = [copy.run(rows.slice(0, 4)), copy.forecast(2, { exogenous })]
      .flatMap((part) => part.toArray());
    const [past, future] = [cells.slice(0, 4), cells.slice(4).map((row) => row.slice(1))];
    const dated = (lines) => csv(lines.map((row) => ["noon", ...row].reverse()));
    for (
      const input of [
        `open,weather,sales,time\n${dated(past)}---\nopen,weather,time\n${dated(future)}`,
        `${csv(past)}---\n${csv(future)}`,
        `${csv(rows.slice(0, 4).toArray())}---\n${csv(exogenous.toArray())}`,
      ]
    ) {
      const { stdout, stderr } = await run("worded", ["--forecast=2"], input);
      assert.equal(stderr, "");
      assertWithin(parseRows(stdout), expected, reports.worded, input);
    }
    const { stdout, stderr } = await run(
      "worded",
      [],
      "1,hail,true\n1,NA,true\n1,0,true\n1,sun,yes\n",
    );
    const none = model.clone().run(Array(2).fill([1, 0, 0, 0, 1])).toArray();
    assertWithin(parseRows(stdout), none, reports.worded, "no known word");
    assert.deepEqual(stderr.trim().split("\n"), [
      "line 1 warning: field 2, hail, is a word that the model does not know",
      "line 3 skipped: field 2 is not a word: 0",
      "line 4 skipped: field 3 is not a finite number: yes",
    ]);
  },

  async "does not forecast when every line was rejected"({ run }) {
    for (const flags of [[], ["--missing=fill"]]) {
      const { code, stderr } = await run("sea", [...flags, "--forecast=2"], "1;2\n3,4\n");
      assert.deepEqual([code, /every line of the input was rejected/.test(stderr)], [1, true]);
    }
    assert.equal((await run("sea", ["--forecast=2"], "temperature\n")).code, 0);
  },

  async "says what is wrong with a flag"({ run }) {
    for (
      const [args, message] of [
        [["--intervals"], /have not been measured.*autoForecast or calibrate/],
        [["--anomaly"], /have not been measured/],
        [["--missing", "zero"], /skip or fill, got 'zero'/],
        [["--learn", "--forgetting=1.5"], /at most 1, got '1.5'/],
        [["--forgetting=0.9"], /needs --learn/],
        [["--state", "--learn"], /takes a file/],
        [["--save-every=0"], /whole number/],
        [["--catch-up"], /need --state/],
      ]
    ) {
      const { code, stderr } = await run("co2", args);
      assert.equal(code, 2, stderr);
      assert.match(stderr, message);
    }
  },

  async "classifies windows, between blank lines or as they slide"({ run, reports }) {
    assert.match((await run("classifier", ["--self-test"])).stdout, /^self-test passed/);
    const input = `a,b\n${windows.map((window) => csv(window.toArray())).join("\n")}`;
    const cells = (await run("classifier", ["--scores"], input)).stdout.trim().split("\n")
      .map((line) => line.split(","));
    assert.deepEqual(cells.map(([label]) => label), classifier.classify(windows));
    const scores = cells.map((row) => row.slice(1).map(Number));
    assertWithin(scores, classifier.scores(windows).toArray(), reports.classifier, "scores");

    const stream = Series.from(windows.flatMap((window) => window.toArray()));
    const ends = Array.from({ length: 1 + (stream.steps - 30) / 11 }, (_, at) => 30 + 11 * at);
    const labels = classifier.classify(ends.map((end) => stream.slice(end - 30, end)));
    const timed = csv(stream.toArray().map((row, at) => [at + 1, ...row]));
    assert.equal(
      (await run("classifier", ["--window=30", "--hop=11", "--keep=1", "--header"], timed)).stdout,
      csv([[1, "label"], ...ends.map((end, at) => [end, labels[at]])]),
    );
  },
};

const withFiles = (folder) => underDeno(folder, ["--allow-read", "--allow-write"]);
const RUNTIMES = [["main.ts", {}, withFiles], ["main.c", found("gcc"), withCompiler("gcc")]];

for (const [runtime, needs, commandFor] of RUNTIMES) {
  testWith(needs, runtime, (t) =>
    inFolder(async (root) => {
      const [commands, reports] = [{}, {}];
      for (const [name, model] of Object.entries(MODELS)) {
        reports[name] = writeExport(join(root, name), model);
        commands[name] = await commandFor(join(root, name));
      }
      const run = (name, args, input) => call(commands[name], { args, input });
      for (const [at, [name, check]] of Object.entries(BEHAVIOURS).entries()) {
        await t.step(
          name,
          () => check({ run, commands, reports, file: join(root, `${at}.state`) }),
        );
      }
    }));
}

Deno.test("the state of a device that learnt beside a nearest neighbour loads as its model", () =>
  inFolder(async (folder) => {
    const neighbor = fitNearestNeighbor(sea.slice(0, SPLIT), { window: 9, searchHistory: false });
    const model = combine([await fitted(new NVAR({ delays: 3 }), sea), neighbor]);
    writeExport(folder, model);
    const [file, rows] = [join(folder, "state"), later(sea).slice(0, 5)];
    const args = ["--learn", "--forgetting", "1", "--state", file];
    assert.equal((await call(withFiles(folder), { args, input: linesOf(rows) })).code, 0);
    const [, loaded] = (await load(file)).members;
    neighbor.synchronize(rows);
    assert.deepEqual(loaded.forecast(24).data, neighbor.forecast(24).data);
  }));

testWith(
  found("gcc"),
  "each program goes on from the other's state file",
  () =>
    inFolder(async (folder) => {
      writeExport(folder, shop.model);
      const [ts, c] = [withFiles(folder), await withCompiler("gcc")(folder)];
      const bytesAfter = async (name, commands) => {
        const args = ["--learn", "--state", join(folder, name)];
        for (const [at, command] of commands.entries()) {
          await call(command, {
            args,
            input: csv(shop.rows.slice(20 * at, 20 * at + 20).toArray()),
          });
        }
        return await Deno.readFile(join(folder, name));
      };
      const bytes = await bytesAfter("one", [ts, c, ts]);
      assert.match(new TextDecoder().decode(bytes.slice(0, 80)), / rows 60 learnt 1\n/);
      assert.ok(bytes.join() === (await bytesAfter("other", [c, ts, c])).join());

      const { code, stderr } = await call(underDeno(folder), { args: ["--state", "one"] });
      assert.deepEqual([code, /--allow-read and --allow-write/.test(stderr)], [2, true]);
    }),
);

testWith(
  found("gcc", "systemd-analyze", "setsid", "tail"),
  "the systemd unit is sound, and its command loses no row at a restart",
  () =>
    inFolder(async (folder) => {
      writeExport(folder, seaModel);
      const [program] = await withCompiler("gcc")(folder);
      const path = fileURLToPath(new URL("../../docs/cistern-model.service", import.meta.url));
      const verified = await call(["systemd-analyze", "verify", path]);
      assert.deepEqual([verified.code, verified.stderr.includes("cistern-model")], [0, false]);
      const unit = await Deno.readTextFile(path);
      const script = /ExecStart=\/bin\/sh -c '([^']*)'/.exec(unit)[1].replaceAll("$$", "$")
        .replace("/usr/local/bin/cistern-model", program);
      const [SENSOR, FLAGS] = [join(folder, "sensor.csv"), /"FLAGS=(.*)"/.exec(unit)[1]];
      const lines = later(sea).slice(0, 30).map((value, at) => `${at},${at % 9 ? value : ""}\n`);
      const answers = () => Deno.readTextFile(join(folder, "forecasts.csv")).catch(() => "");
      const until = async (isDone) => {
        for (let tries = 0; !await isDone(); tries++) {
          assert.ok(tries < 1500, "the service did not get there");
          await new Promise((resolve) => setTimeout(resolve, 20));
        }
      };
      for (const count of [11, 30]) {
        await Deno.writeTextFile(SENSOR, `time,temperature\n${lines.slice(0, count).join("")}`);
        const env = { SENSOR, FLAGS, STATE_DIRECTORY: folder };
        const service = new Deno.Command("setsid", {
          args: ["sh", "-c", script],
          env,
          stderr: "null",
        })
          .spawn();
        try {
          await until(async () => (await answers()).split("\n").length > count);
        } finally {
          Deno.kill(-service.pid, "SIGTERM");
          await service.status;
        }
        const args = ["--state", join(folder, "state"), "--saved-rows"];
        await until(async () => Number((await call([program], { args })).stdout) === count);
      }
      const input = await Deno.readTextFile(SENSOR);
      assert.equal(
        await answers(),
        (await call([program], { args: FLAGS.split(" "), input })).stdout,
      );
    }),
);
