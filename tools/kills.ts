/** Kills writers at random moments, and checks what they leave: `deno task kills [COUNT [SEED]]`. */
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ESN, load, openExperiment, readRuns, simulate } from "../mod.ts";
import { counted, loadPolars, randomStream } from "../src/support/mod.ts";

/** Work that a kill must not harm. */
interface Victim {
  /** Runs in the folder `out`'s parent with the library as `cistern`. It can always be run again. */
  script: string;
  /**
   * Checks `out` after each kill, and once the script has ended by itself. `printed` holds the
   * lines of all the runs on this folder, by which a script says what it was told is safe.
   */
  check(out: string, printed: string[], ended: boolean): Promise<void>;
}

const SEEDS = 12;
const SPEC = {
  data: { system: "lorenz", steps: 1400 },
  model: { nodes: 40 },
  grid: { spectralRadius: [0.2, 0.7], ridge: [1e-7, 1e-3] },
  seeds: Array.from({ length: SEEDS }, (_, seed) => seed),
};
const SAVES = 40;
const LOGS = 25;

/** The ids on the whole lines of a run folder, read without Cistern so that repeats show. */
function recordedIds(out: string): string[] {
  const records = join(out, "records");
  return (existsSync(records) ? readdirSync(records) : [])
    .flatMap((name) => Deno.readTextFileSync(join(records, name)).split("\n").slice(0, -1))
    .map((line) => JSON.parse(line).runId);
}

const LIBRARY = import.meta.resolve("../mod.ts");

/** A user's trial, as text. It fails at one point, and keeps a model and a figure at the others. */
const TRIAL = `async ({ params: { nodes }, seed }) => {
  if (nodes === 20) throw new Error("as planned");
  const model = new cistern.ESN({ nodes, ridge: 1e-6, seed });
  await model.train(cistern.simulate("lorenz", { steps: 400 }));
  const figures = new cistern.Figure(\`<svg id="\${nodes} \${seed}"/>\`, "A figure");
  return { metrics: { first: model.forecast(1).data[0] }, model, figures };
}`;

/** A sweep of `trial`, which is an expression that `setUp` may prepare. */
function ownSweep(trial: string, setUp = ""): Victim {
  const all = 3 * SEEDS;
  return {
    script: `${setUp}
      const spec = { trial: ${trial}, grid: { nodes: [10, 20, 30] }, seeds: [${SPEC.seeds}] };
      const onProgress = ({ done, total }) => console.log(${all} - total + done);
      await cistern.sweep(spec, { out: "out", onProgress, onWarning() {} });`,
    async check(out, printed, ended) {
      const ids = recordedIds(out);
      assert.equal(new Set(ids).size, ids.length, "a run is recorded twice");
      assert.ok(ids.length >= Math.max(ended ? all : 0, ...printed.map(Number)), "runs are lost");
      if (ids.length === 0) return;
      const experiment = await openExperiment(out);
      for (const { runId, nodes, status, first } of (await experiment.runs()).toRecords()) {
        assert.equal(status, nodes === 20 ? "failed" : "ok");
        if (status === "failed") continue;
        assert.equal((await experiment.load(runId as string)).forecast(1).data[0], first);
      }
    },
  };
}

const MODULE = `import * as cistern from "${LIBRARY}"; export default ${TRIAL};`;

const VICTIMS: Record<string, Victim> = {
  sweep: {
    script: `const all = ${4 * SEEDS};
      const onProgress = ({ done, total }) => console.log(all - total + done);
      await cistern.sweep(${JSON.stringify(SPEC)}, { out: "out", workers: 2, onProgress });`,
    async check(out, printed, ended) {
      const ids = recordedIds(out);
      assert.equal(new Set(ids).size, ids.length, "a run is recorded twice");
      assert.ok(
        ids.length >= Math.max(ended ? 4 * SEEDS : 0, ...printed.map(Number)),
        "runs are lost",
      );
      if (ids.length > 0) assert.equal((await readRuns(out)).height, ids.length);
      const [table, best, report] = ["runs.parquet", "best.safetensors", "report.html"]
        .map((name) => join(out, name)).map((path) => (ended || existsSync(path)) && path);
      if (table) assert.equal((await loadPolars()).readParquet(table).height, 4 * SEEDS);
      if (best) await load(best);
      if (report) assert.match(await Deno.readTextFile(report), /<\/html>\n$/);
    },
  },
  "own function": ownSweep(TRIAL),
  "own module": ownSweep(
    '"./trial.ts"',
    `Deno.writeTextFileSync("trial.ts", ${JSON.stringify(MODULE)});`,
  ),
  log: {
    script: `const x = cistern.simulate("lorenz", { steps: 600 });
      const experiment = await cistern.openExperiment("out");
      for (let seed = 0; seed < ${LOGS}; seed++) {
        const model = new cistern.ESN({ nodes: 40, ridge: 1e-6, seed });
        await model.train(x.slice(0, 400));
        const figures = new cistern.Figure(\`<svg id="\${seed}"/>\`, "A figure");
        const metrics = { first: model.forecast(1).data[0] };
        console.log(await experiment.log(model, { metrics, figures, data: x.slice(400), starts: 2 }));
      }`,
    async check(out, printed) {
      const ids = recordedIds(out);
      assert.equal(new Set(ids).size, ids.length, "a run is recorded twice");
      assert.deepEqual(printed.filter((id) => !ids.includes(id)), [], "runs are lost");
      if (ids.length === 0) return;
      const experiment = await openExperiment(out);
      for (const { runId, first } of (await experiment.runs()).toRecords()) {
        assert.equal((await experiment.load(runId as string)).forecast(1).data[0], first);
      }
    },
  },
  save: {
    script: `const x = cistern.simulate("lorenz", { steps: 600 });
      const model = new cistern.ESN({ nodes: 300, ridge: 1e-6, seed: 1 });
      await model.train(x);
      for (let count = 0; count < ${SAVES}; count++) {
        await model.save("out/model.safetensors");
        console.log("saved");
      }`,
    async check(out, printed) {
      const path = join(out, "model.safetensors");
      if (printed.length === 0 && !existsSync(path)) return;
      const model = new ESN({ nodes: 300, ridge: 1e-6, seed: 1 });
      await model.train(simulate("lorenz", { steps: 600 }));
      assert.deepEqual((await load(path)).forecast(5), model.forecast(5));
    },
  },
};

/** Runs a script, and kills it `delay` ms after it has loaded the library unless it ends first. */
async function attempt(
  { script }: Victim,
  cwd: string,
  delay: number,
): Promise<{ lines: string[]; ended: boolean; ms: number }> {
  const code = `import * as cistern from "${LIBRARY}"; console.log("ready"); ${script}`;
  const child = new Deno.Command(Deno.execPath(), {
    args: ["eval", code],
    cwd,
    env: { NO_COLOR: "1" },
    stdout: "piped",
  }).spawn();
  let [text, began] = ["", 0];
  let timer;
  for await (const chunk of child.stdout.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    began ||= performance.now();
    timer ??= setTimeout(() => child.kill("SIGKILL"), delay);
  }
  clearTimeout(timer);
  const { success, signal } = await child.status;
  assert.ok(success || signal === "SIGKILL", "the script failed");
  return { lines: text.split("\n").slice(1, -1), ended: success, ms: performance.now() - began };
}

const KILLS_PER_FOLDER = 3;
const PATIENCE_MS = 300_000;

/** Kills one victim `count` times, each at a uniform moment of its usual running time. */
async function harass(victim: Victim, count: number, random: () => number): Promise<void> {
  let usualMs: number | undefined;
  for (let kills = 0; kills < count;) {
    const cwd = await Deno.makeTempDir({ prefix: "cistern-kills-" });
    const [out, printed] = [join(cwd, "out"), [] as string[]];
    for (let round = 0, ended = false; !ended; round++) {
      const isSpared = !usualMs || round === KILLS_PER_FOLDER || kills === count;
      const result = await attempt(victim, cwd, isSpared ? PATIENCE_MS : random() * usualMs!);
      assert.ok(result.ended || !isSpared, `the script hangs in ${cwd}`);
      if (!(ended = result.ended)) kills++;
      else if (round === 0) usualMs = result.ms;
      printed.push(...result.lines);
      await victim.check(out, printed, ended).catch((cause) => {
        throw new Error(`The check fails in ${out}, which is kept`, { cause });
      });
    }
    const names = readdirSync(out, { recursive: true, encoding: "utf8" });
    assert.deepEqual(names.filter((name) => name.endsWith(".tmp")), [], `scratch files in ${out}`);
    await Deno.remove(cwd, { recursive: true });
  }
}

/** Shares at least `count` kills among the victims, and throws at the first loss or repeat. */
export async function killAtRandom(count: number, seed = 1): Promise<string[]> {
  const share = Math.ceil(count / Object.keys(VICTIMS).length);
  const lines = [];
  for (const [name, victim] of Object.entries(VICTIMS)) {
    await harass(victim, share, randomStream(seed, name).next);
    lines.push(`${name}: nothing lost or doubled in ${counted(share, "kill")}`);
  }
  return lines;
}

if (import.meta.main) {
  const [count = 200, seed] = Deno.args.map(Number);
  console.log((await killAtRandom(count, seed)).join("\n"));
}
