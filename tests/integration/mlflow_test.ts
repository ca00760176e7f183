import assert from "node:assert/strict";
import { ESN, openExperiment, plotSeries, readRuns, simulate, sweep } from "../../mod.ts";
import { Mlflow } from "../../src/tracking/mlflow/client.ts";
import { readRecords } from "../../src/tracking/store.ts";
import { findProgram, pythonWith, runProgram } from "../../tools/external.ts";
import { relay } from "../support/relay.ts";
import {
  cistern,
  freePort,
  madeUpRecord,
  scratch,
  SMALL,
  start,
  startCistern,
  until,
} from "../support/sweeps.ts";

// The tracking server is part of mlflow-skinny, which lacks only these of its dependencies.
const PACKAGES = [
  "mlflow-skinny==3.18.0",
  "flask==3.1.3",
  "flask-cors==6.0.5",
  "sqlalchemy==2.1.10",
  "alembic==1.20.1",
];

async function startMlflow(folder, port) {
  const python = await pythonWith("mlflow", PACKAGES);
  // `mlflow server` would add a supervisor and job runners around this same application.
  const script = `from mlflow.server import app; app.run("127.0.0.1", ${port})`;
  const server = start(python, ["-c", script], {
    cwd: folder.root,
    env: {
      MLFLOW_DISABLE_TELEMETRY: "true",
      DO_NOT_TRACK: "true",
      MLFLOW_ENABLE_WORKSPACES: "true",
      MLFLOW_SERVER_ALLOWED_HOSTS: "127.0.0.1:*",
      _MLFLOW_SERVER_FILE_STORE: `sqlite:///${folder.path("mlflow.db")}`,
      _MLFLOW_SERVER_ARTIFACT_ROOT: "mlflow-artifacts:/",
      _MLFLOW_SERVER_ARTIFACT_DESTINATION: folder.path("artifacts"),
      _MLFLOW_SERVER_SERVE_ARTIFACTS: "true",
    },
  });
  await until("MLflow is ready", () => /Running on|Traceback/.test(server.output), 100);
  assert.match(server.output, /Running on/);
  return server;
}

const byKey = (entries = []) => Object.fromEntries(entries.map(({ key, value }) => [key, value]));

Deno.test("a real MLflow server shows each run once", async (t) => {
  using folder = scratch();
  const port = freePort();
  const url = `http://127.0.0.1:${port}`;
  await using _server = await startMlflow(folder, port);
  const api = async (path, body) => {
    const post = {
      method: "POST",
      body: JSON.stringify(body),
      headers: { "content-type": "application/json" },
    };
    return await (await fetch(`${url}/api/2.0/mlflow/${path}`, body && post)).json();
  };
  const runsOf = async (name) => {
    const { experiment } = await api(
      `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`,
    );
    return (await api("runs/search", { experiment_ids: [experiment.experiment_id] })).runs;
  };

  await t.step("sent by the sweep command, and again by the runs command", async () => {
    const name = "größe & <b>'x'";
    folder.write("spec.json", { ...SMALL, name });
    assert.match(
      await cistern(folder.root, "sweep", "spec.json", "--out", "out", "--mlflow", url),
      /Sent 8 run/,
    );
    assert.match(await cistern(folder.root, "runs", "out", "--mlflow", `${url}/`), /Sent 0 run/);
    const remote = await runsOf(name);
    assert.equal(remote.length, 8);
    for (const row of (await readRuns(folder.path("out"))).toRecords()) {
      const { info, data } = remote.find(({ info }) => info.run_name === row.runId);
      const [metrics, params] = [byKey(data.metrics), byKey(data.params)];
      assert.deepEqual(
        [
          info.status,
          metrics.nrmse,
          metrics.testValidSteps,
          Number(params.ridge),
          Number(params.seed),
        ],
        ["FINISHED", row.nrmse, row.testValidSteps, row.ridge, row.seed],
      );
    }
  });

  await t.step("a logged run brings its model and figures, whoever stores them", async () => {
    const x = simulate("henon", { steps: 200 });
    const model = new ESN({ nodes: 10, seed: 1, delays: [0, 2] });
    await model.train(x);
    const figure = await plotSeries(x);
    await api("experiments/create", { name: "local", artifact_location: folder.path("store") });
    for (const name of ["served", "local"]) {
      await (await openExperiment(folder.path(name))).log(model, {
        metrics: { "mae": 0.3, "error (%)": 2 },
        params: { "../idea": "größe" },
        tags: ["first"],
        note: "A note",
        figures: { "the data": figure },
      });
      assert.match(await cistern(folder.root, "runs", name, "--mlflow", url), /^Sent 1 run/);
      assert.match(await cistern(folder.root, "runs", name, "--mlflow", url), /^Sent 0 run/);
      const [{ info, data }] = await runsOf(name);
      const [metrics, params, tags] = [data.metrics, data.params, data.tags].map(byKey);
      assert.deepEqual([metrics.mae, params.delays, tags.first, tags["mlflow.note.content"]], [
        0.3,
        "[0,2]",
        "true",
        "A note",
      ]);
      assert.ok(Object.values(metrics).includes(2) && Object.values(params).includes("größe"));
      const artifact = (path) => fetch(`${url}/get-artifact?run_uuid=${info.run_id}&path=${path}`);
      assert.deepEqual(await (await artifact("model.safetensors")).bytes(), await model.toBytes());
      assert.equal(await (await artifact("figures/the-data.svg")).text(), figure.svg);
    }
  });

  await t.step("a trial of the user's own is sent with its parameters, or its error", async () => {
    const trial = ({ params: { size }, seed }) => ({ capacity: size.toFixed(0) * seed });
    const spec = { name: "own", trial, grid: { size: [3, "large"] }, seeds: [2] };
    await sweep(spec, { out: folder.path("own"), onWarning() {} });
    assert.match(await cistern(folder.root, "runs", "own", "--mlflow", url), /^Sent 2 runs/);
    const sent = (await runsOf("own")).map((
      { info, data },
    ) => [byKey(data.params).size, info.status, byKey(data.metrics).capacity]);
    assert.deepEqual(sent.sort(), [["3", "FINISHED", 6], ["large", "FAILED", undefined]]);
  });

  await t.step("changed notes and tags follow, and tags added on the server stay", async () => {
    const experiment = await openExperiment(folder.path("annotated"));
    const id = await experiment.log(null, { tags: ["draft", "both"], note: "first" });
    const send = async () =>
      new Mlflow(url).send([...(await readRecords(experiment.folder)).values()]);
    const words = async () =>
      Object.fromEntries(
        (await runsOf("annotated"))[0].data.tags
          .filter(({ key }) => !/^cistern|^mlflow.(?!note)/.test(key)).map((
            { key, value },
          ) => [key, value]),
      );
    await send();
    const [{ info: { run_id } }] = await runsOf("annotated");
    await api("runs/set-tag", { run_id, key: "theirs", value: "1" });
    await experiment.annotate(id, { tags: ["both", "final (2)"], note: "second" });
    assert.deepEqual([await send(), await send()], [1, 0]);
    assert.match(
      Object.keys(await words()).sort().join(),
      /^both,final _2__\w+,mlflow.note.content,theirs$/,
    );
    assert.equal((await words())["mlflow.note.content"], "second");
    await experiment.annotate(id, { tags: { stage: "done" }, note: null });
    await send();
    assert.deepEqual(await words(), { stage: "done", theirs: "1" });
  });

  await t.step("whatever log accepts is sent", async () => {
    // The arrows all become "_", and among so many some short hashes are the same.
    const arrows = Array.from({ length: 600 }, (_, at) => [String.fromCodePoint(0x2190 + at), at]);
    const cases = [
      { tags: [""] },
      { tags: "", note: "" },
      { tags: [" ", ".", "/", "a/../b", "\n", "x".repeat(300)], note: "\0\ud800" },
      { params: Object.fromEntries(arrows) },
      { params: { "\ud800": 1, ["\ud801".at(0)]: 2, "empty": "" } },
      // Letters of Unicode 15.1 and 16, which the server's Python may not know.
      { metrics: { "\u{2ebf0}": 1, "\ua7cb": 2 } },
      { metrics: { seconds: 1e300 } },
      { metrics: { seconds: -1e300, huge: Number.MAX_VALUE } },
    ];
    const experiment = await openExperiment(folder.path("odd"), { name: " " });
    for (const options of cases) await experiment.log(null, options);
    assert.match(await cistern(folder.root, "runs", "odd", "--mlflow", url), /^Sent 8 runs/);
    const remote = await runsOf("unnamed");
    assert.deepEqual(remote.map(({ info }) => info.status), Array(8).fill("FINISHED"));
    assert.ok(remote.some(({ data }) => data.params?.length === arrows.length));
  });

  await t.step("a run or an experiment that is refused does not hold up the others", async () => {
    const records = [1, 2, 3].map((seed) => madeUpRecord(5, seed, { sweep: "partly" }));
    await new Mlflow(url).send([{ ...records[0], status: "failed" }]);
    // MLflow refuses to change a parameter.
    records[0].config.options.nodes++;
    const { experiment_id } = await api("experiments/create", { name: "gone" });
    await api("experiments/delete", { experiment_id });
    await assert.rejects(
      new Mlflow(url).send([
        records[0],
        madeUpRecord(6, 1, { sweep: "gone" }),
        ...records.slice(1),
      ]),
      { name: "CisternError", message: /Sent 2 runs, but MLflow refused 2, first run 0+1389.*400/ },
    );
    const statuses = (await runsOf("partly")).map(({ info }) => info.status);
    assert.deepEqual(statuses.sort(), ["FAILED", "FINISHED", "FINISHED"]);
  });

  await t.step("an oversized failure is accepted, and its retry takes its place", async () => {
    const error = "é".repeat(20_000);
    const failed = madeUpRecord(1, 1, { status: "failed", error, validSteps: null, nrmse: null });
    for (let at = 0; at < 150; at++) failed.config.options[`option${at}`] = error;
    await new Mlflow(url).send([failed]);
    assert.deepEqual((await runsOf("made up")).map(({ info }) => info.status), ["FAILED"]);
    await new Mlflow(url).send([{ ...failed, status: "ok", error: null, nrmse: 0.5 }]);
    const [{ info, data }, ...others] = await runsOf("made up");
    assert.deepEqual([info.status, byKey(data.metrics).nrmse, others], ["FINISHED", 0.5, []]);
  });

  await t.step("an upload that broke off is finished, and the password stays unsaid", async () => {
    let broken = true;
    await using proxy = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      async (request) => {
        const { pathname, search } = new URL(request.url);
        const login = atob(request.headers.get("authorization").slice("Basic ".length));
        if (login !== "me:s3cr3t" || (broken && pathname.endsWith("log-batch"))) {
          return Response.json({ message: `Refused ${login}` }, { status: 403 });
        }
        const body = request.method === "POST" ? await request.text() : undefined;
        return await fetch(url + pathname + search, {
          method: request.method,
          body,
          headers: { "content-type": "application/json" },
        });
      },
    );
    const mlflow = new Mlflow(`http://me:s3cr3t@127.0.0.1:${proxy.addr.port}`);
    const records = [1, 2].map((seed) => madeUpRecord(2, seed, { sweep: "interrupted" }));
    await assert.rejects(mlflow.send(records), (error) => {
      assert.match(error.message, /HTTP 403.*Refused me:\*\*\*/);
      return !Deno.inspect(error).includes("s3cr3t");
    });
    broken = false;
    assert.equal(await mlflow.send(records), 2);
    assert.deepEqual((await runsOf("interrupted")).map(({ info }) => info.status), [
      "FINISHED",
      "FINISHED",
    ]);
  });

  await t.step(
    "a dropped reply makes no twin, whether or not the connection is reused",
    async () => {
      const drops = new Map([["experiments/create", 1], ["runs/create", 2], ["runs/update", 1]]);
      // Flask closes each connection. This front keeps them open, as MLflow's usual server does.
      await using front = Deno.serve(
        { hostname: "127.0.0.1", port: 0, onListen() {} },
        async (request) => {
          const { pathname, search } = new URL(request.url);
          const body = request.method === "POST" ? await request.text() : undefined;
          const { method, headers } = request;
          const reply = await fetch(url + pathname + search, { method, headers, body });
          return Response.json(await reply.json(), { status: reply.status });
        },
      );
      const pass = (_, request) => {
        const call = /mlflow\/(\S+)/.exec(request)[1];
        return !(drops.get(call) > 0 && drops.set(call, drops.get(call) - 1));
      };
      using link = await relay(front.addr.port, { pass });
      const records = [1, 2, 3].map((seed) => madeUpRecord(3, seed, { sweep: "dropped" }));
      assert.equal(await new Mlflow(`http://127.0.0.1:${link.port}`).send(records), 3);
      assert.deepEqual([...drops.values()], [0, 0, 0]);
      assert.deepEqual(
        (await runsOf("dropped")).map(({ info }) => info.status),
        Array(3).fill("FINISHED"),
      );
    },
  );

  await t.step(
    "a host name that the server refuses is not blamed on the password",
    () =>
      assert.rejects(
        new Mlflow(`http://localhost:${port}`).send([madeUpRecord(4, 1)]),
        ({ message }) => {
          assert.match(message, /403.*Invalid Host header.*--allowed-hosts/);
          return !/password/.test(message);
        },
      ),
  );

  const send = async (address, env) =>
    (await startCistern(folder.root, ["runs", "out", "--mlflow", address], env).ended).output;

  await t.step("MLFLOW_WORKSPACE chooses the workspace", async () => {
    const made = await fetch(`${url}/api/3.0/mlflow/workspaces`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ name: "team" }),
    });
    assert.ok(made.ok, await made.text());
    assert.match(await send(url, { MLFLOW_WORKSPACE: "team" }), /Sent 8 runs/);
    assert.match(await send(url, { MLFLOW_WORKSPACE: "absent" }), /^error: .*absent/);
  });

  await t.step({
    name: "a private certificate is trusted only when that is asked for (needs openssl)",
    ignore: !findProgram("openssl"),
    async fn() {
      const line =
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test " +
        "-addext subjectAltName=IP:127.0.0.1";
      await runProgram("openssl", line.split(" "), { cwd: folder.root });
      const [key, cert] = ["key.pem", "cert.pem"].map((name) =>
        Deno.readTextFileSync(folder.path(name))
      );
      using link = await relay(port, { tls: { key, cert } });
      const address = `https://127.0.0.1:${link.port}`;
      await runProgram("openssl", line.replaceAll(".pem", "2.pem").split(" "), {
        cwd: folder.root,
      });
      for (
        const [env, message] of [
          [
            { MLFLOW_TRACKING_AUTH: "x" },
            /AUTH is not honoured[^]*error: .*certificate.*CERT_PATH/,
          ],
          [{ MLFLOW_TRACKING_SERVER_CERT_PATH: "cert2.pem" }, /^error: .*certificate/],
          [{ MLFLOW_TRACKING_SERVER_CERT_PATH: "cert.pem" }, /^Sent 0/],
          [{ MLFLOW_TRACKING_INSECURE_TLS: "true" }, /^Sent 0/],
        ]
      ) assert.match(await send(address, env), message);
    },
  });
});
