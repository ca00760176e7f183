/** What the tests of sweeps share. */
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const SMALL = {
  name: "small",
  data: { system: "lorenz", dt: 0.02, steps: 1400 },
  model: { nodes: 40 },
  split: { trainSyncSteps: 50, trainSteps: 750, predSteps: 100, starts: 3 },
  grid: { spectralRadius: [0.2, 0.7], ridge: [1e-7, 1e-3] },
  seeds: [1, 2],
};

/** A folder that is removed at the end of the block. */
export function scratch() {
  const root = Deno.makeTempDirSync({ prefix: "cistern-sweep-" });
  return {
    root,
    path: (...names) => join(root, ...names),
    write(name, content) {
      const text = typeof content === "string" ? content : JSON.stringify(content);
      Deno.writeTextFileSync(join(root, name), text);
      return join(root, name);
    },
    [Symbol.dispose]: () => Deno.removeSync(root, { recursive: true }),
  };
}

/** The rows without what depends on when they ran. Others may commit while a test runs. */
export function timeless(frame) {
  return frame.drop("seconds", "trainSeconds", "finishedAt", "gitCommit", "gitDirty").toRecords();
}

/** Every whole line of a run folder, repeats included. */
export function recordLines(folder) {
  try {
    return [...Deno.readDirSync(join(folder, "records"))].flatMap(({ name }) =>
      Deno.readTextFileSync(join(folder, "records", name)).split("\n").slice(0, -1)
    );
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

const hex = (number) => number.toString(16).padStart(20, "0");

/** A record that no model made. */
export function madeUpRecord(setting, seed, changes = {}) {
  const split = {
    trainSyncSteps: 1,
    trainSteps: 10,
    predSteps: 5,
    validationSteps: 5,
    testSteps: 5,
    starts: 1,
  };
  return {
    formatVersion: 1,
    runId: hex(setting * 1000 + seed),
    settingId: hex(setting),
    problemId: hex(0),
    sweep: "made up",
    source: "nowhere",
    metric: "validSteps",
    setting: { nodes: setting },
    swept: ["nodes"],
    config: {
      problem: { data: hex(0), targets: null, split, threshold: 0.4 },
      kind: "ESN",
      dt: null,
      options: { nodes: setting, seed, ridge: 1e-6 },
    },
    ...{ status: "ok", error: null, validSteps: 1, nrmse: 1, testValidSteps: 1, testNrmse: 1 },
    ...{ fittedRidge: 1e-6, seconds: 1, trainSeconds: 1, finishedAt: 1e12 },
    ...{ backend: "wasm", version: "0.1.0", denoVersion: "2", gitCommit: null, gitDirty: null },
    ...changes,
  };
}

/** Starts a program. `output` grows as it prints, and the end of the block kills it. */
export function start(program, args, options = {}) {
  const child = new Deno.Command(program, {
    args,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  const gather = async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) running.output += text;
  };
  const running = {
    output: "",
    ended: Promise.all([child.status, gather(child.stdout), gather(child.stderr)])
      .then(([{ code }]) => ({ code, output: running.output })),
    kill(signal = "SIGKILL") {
      try {
        child.kill(signal);
      } catch { /* It has ended already. */ }
      return running.ended;
    },
    [Symbol.asyncDispose]: () => running.kill(),
  };
  return running;
}

const MAIN = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

/** Starts the command line in `cwd`. */
export function startCistern(cwd, args, env = {}) {
  return start(Deno.execPath(), ["run", "-A", MAIN, ...args], {
    cwd,
    env: { INIT_CWD: cwd, NO_COLOR: "1", ...env },
  });
}

/** Runs the command line, which must succeed, and gives what it printed. */
export async function cistern(cwd, ...args) {
  const { code, output } = await startCistern(cwd, args).ended;
  if (code !== 0) throw new Error(`cistern ${args[0]} ended with ${code}:\n${output}`);
  return output;
}

/** Waits for a condition, and fails if it does not come. */
export async function until(what, holds, pollMs = 20) {
  for (const deadline = Date.now() + 120_000; !await holds(); await sleep(pollMs)) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}`);
  }
}

/** A loopback port that nothing listens on. */
export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
