/** Each contender is a process that reads one JSON request a line, and writes one reply a line. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath, pathToFileURL } from "node:url";
import { CACHE, pythonWith, runProgram } from "../../tools/external.ts";
import { windowsDeno, windowsPath } from "../../tools/wine.ts";
import { LARGE } from "./entries.ts";
import { lorenzRows, MODEL, type Reply, type Request, SIZES } from "./setup.ts";

export const PACKAGES = [
  "reservoirpy==0.4.3",
  "openreservoircomputing==0.4.0",
  "jax==0.10.2",
  "numpy==2.4.6",
  "scipy==1.17.1",
  "scipy-openblas32==0.3.34.481.6",
  "threadpoolctl==3.8.0",
  "joblib==1.6.0",
  "rclib==0.2.0",
];

/** A library, and the way that it is run. */
export interface Entry {
  name: string;
  /** Its name in peers.py, unless it is Cistern. */
  peer?: string;
  /** A checkout of Cistern, in place of this one. */
  root?: string;
  env?: Record<string, string>;
  oneCore?: boolean;
  /** Runs Cistern in the Windows build of Deno, under Wine. */
  windows?: boolean;
}

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

let installed: Promise<{ python: string; setup: string; blas: string }> | undefined;

async function install(): Promise<Awaited<NonNullable<typeof installed>>> {
  const python = await pythonWith("speed", PACKAGES);
  const setup = join(CACHE, "speed.json");
  // As JSON, the rows would leave 22,000 lists for the collector to sweep during the first job.
  const [rows, { data, dims }] = [join(CACHE, "speed.f64"), lorenzRows()];
  await Deno.writeFile(rows, new Uint8Array(data.buffer));
  await Deno.writeTextFile(setup, JSON.stringify({ ...SIZES, model: MODEL, rows, dims }));
  // An ordinary installation has its bytecode, without which a peer would start slowly.
  const modules = "rclib, reservoirpy.jax.nodes, orc.forecaster, scipy.sparse.linalg";
  await runProgram(python, ["-c", `import ${modules}`], { env: { PYTHONDONTWRITEBYTECODE: "" } });
  const blas = await runProgram(python, [
    "-c",
    "import scipy_openblas32 as b, glob; print(glob.glob(b.get_lib_dir() + '/*openblas*')[0])",
  ]);
  return { python, setup, blas: blas.trim() };
}

async function cisternProgram(entry: Entry): ReturnType<typeof windowsDeno> {
  const [root, script] = [resolve(entry.root ?? beside("../..")), beside("cistern.ts")];
  const url = pathToFileURL(root);
  if (!entry.windows) {
    const config = ["--config", join(root, "deno.json")];
    return { command: [Deno.execPath(), "run", "-A", ...config, script, url.href], env: {} };
  }
  const { command, env } = await windowsDeno();
  return { command: [...command, "-A", windowsPath(script), `file:///Z:${url.pathname}`], env };
}

/** A library under test, in a process that lasts until it is disposed of. */
export class Contender {
  readonly name: string;
  /** The seconds from the start of the process until its libraries were loaded. */
  startup = 0;
  /** When its process was started, by `performance.now`. */
  began = 0;
  readonly #process: ChildProcess;
  readonly #lines: AsyncIterator<string>;

  /** Starts a process for requests like `request`. It has done no work yet. */
  static async start(entry: Entry, request: Request): Promise<Contender> {
    const { python, setup, blas } = await (installed ??= install());
    // A forced kernel or thread count would hold a current OpenBLAS back.
    const env = Object.fromEntries(
      Object.entries(Deno.env.toObject()).filter(([key]) => !/^(OPENBLAS|OMP|CISTERN)_/.test(key)),
    );
    // Cistern is given a current OpenBLAS, as the peers have, where it would use one.
    const usesBlas = !entry.windows && (!("nodes" in request) || request.nodes >= LARGE);
    if (usesBlas) env.CISTERN_BLAS = blas;
    const own = entry.peer
      ? { command: [python, beside("peers.py"), entry.peer], env: {} }
      : await cisternProgram(entry);
    Object.assign(env, own.env, entry.env);
    const pinned = entry.oneCore ? ["taskset", "--cpu-list", "0"] : [];
    const [program, ...args] = [...pinned, ...own.command, setup];
    const [date, began] = [Date.now(), performance.now()];
    const process = spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] });
    const contender = new Contender(entry.name, process);
    contender.startup = (await contender.ask({ task: "ready" })).loadedAt - date / 1000;
    contender.began = began;
    return contender;
  }

  private constructor(name: string, process: ChildProcess) {
    this.name = name;
    this.#process = process;
    this.#lines = createInterface({ input: process.stdout! })[Symbol.asyncIterator]();
  }

  async ask(request: Request): Promise<Reply> {
    this.#process.stdin!.write(JSON.stringify(request) + "\n");
    const { value, done } = await this.#lines.next();
    if (done) throw new Error(`${this.name} ended without answering ${JSON.stringify(request)}`);
    return JSON.parse(value);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.stdin!.end();
    if (this.#process.exitCode === null) await once(this.#process, "exit");
  }
}
