/** Each contender is a process that reads one JSON request a line, and writes one reply a line. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { findNative } from "../../src/backends/native/search.ts";
import { CACHE, pythonWith, runProgram } from "../../tools/external.ts";
import { lorenzRows, MODEL, type Reply, type Request, SIZES } from "./setup.ts";

const PACKAGES = [
  "reservoirpy==0.4.3",
  "openreservoircomputing==0.4.0",
  "jax==0.10.2",
  "numpy==2.4.6",
  "scipy==1.17.1",
  "scipy-openblas32==0.3.34.481.6",
  "threadpoolctl==3.8.0",
  "joblib==1.6.0",
];

const PEERS = {
  "reservoirpy (NumPy)": "reservoirpy",
  "reservoirpy (NumPy), as a Model": "reservoirpy-model",
  "reservoirpy (JAX)": "reservoirpy-jax",
  "ORC (JAX)": "orc",
};

/** Cistern's entries, and the back end of each. */
export const BACKENDS = {
  "Cistern": "blas",
  "Cistern without BLAS": findNative().native ? "native" : "wasm",
  "Cistern in WebAssembly alone": "wasm",
};

export type ContenderName = keyof typeof BACKENDS | keyof typeof PEERS;

const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

let installed: Promise<{ python: string; setup: string; blas: string }> | undefined;

async function install(): Promise<Awaited<NonNullable<typeof installed>>> {
  const python = await pythonWith("speed", PACKAGES);
  const setup = join(CACHE, "speed.json");
  const rows = lorenzRows().toArray();
  await Deno.writeTextFile(setup, JSON.stringify({ ...SIZES, model: MODEL, rows }));
  const blas = await runProgram(python, [
    "-c",
    "import scipy_openblas32 as b, glob; print(glob.glob(b.get_lib_dir() + '/*openblas*')[0])",
  ]);
  return { python, setup, blas: blas.trim() };
}

/** A library under test, in a process that lasts until it is disposed of. */
export class Contender {
  readonly name: ContenderName;
  readonly #process: ChildProcess;
  readonly #lines: AsyncIterator<string>;

  static async start(name: ContenderName): Promise<Contender> {
    const { python, setup, blas } = await (installed ??= install());
    // A forced kernel or thread count would hold a current OpenBLAS back.
    const env = Object.fromEntries(
      Object.entries(Deno.env.toObject()).filter(([key]) => !/^(OPENBLAS|OMP|CISTERN)_/.test(key)),
    );
    if (name === "Cistern") env.CISTERN_BLAS = blas;
    if (name in BACKENDS) env.CISTERN_BACKEND = BACKENDS[name as keyof typeof BACKENDS];
    const [program, ...args] = name in PEERS
      ? [python, beside("peers.py"), PEERS[name as keyof typeof PEERS], setup]
      : [Deno.execPath(), "run", "-A", beside("cistern.ts")];
    return new Contender(name, spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] }));
  }

  private constructor(name: ContenderName, process: ChildProcess) {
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
