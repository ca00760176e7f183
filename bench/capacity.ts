/** The processing capacity of 200 nodes on 100,000 rows, beside NumPy: `deno task bench capacity [DELAYS…]`. */
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { pythonWith, runProgram } from "../tools/external.ts";
import { table } from "./table.ts";

const PACKAGES = ["numpy==2.4.6", "threadpoolctl==3.8.0"];
const [NODES, ROWS, SYNC_STEPS, DEGREE] = [200, 100_000, 200, 3];
/** The variables of each fresh process. OpenBLAS can be slower on several threads, so it also gets one. */
const RUNS = { cistern: [{}, {}], numpy: [{}, {}, { OPENBLAS_NUM_THREADS: "1" }] };

interface Timing {
  capacity: number;
  targets: number;
  seconds: number;
  cpuSeconds: number;
  megabytes: number;
  kernel: string;
}

const script = (name: string): string =>
  fileURLToPath(new URL(`capacity/${name}`, import.meta.url));

async function fastest(program: string, args: string[], runs: object[]): Promise<Timing> {
  // These two hold OpenBLAS to an older kernel.
  const { OPENBLAS_CORETYPE: _, OPENBLAS_L2_SIZE: __, ...env } = Deno.env.toObject();
  const timings: Timing[] = [];
  for (const variables of runs) {
    timings.push(
      JSON.parse(
        await runProgram(program, args, { env: { ...env, ...variables }, clearEnv: true }),
      ),
    );
  }
  return timings.reduce((a, b) => b.seconds < a.seconds ? b : a);
}

export async function run(args: string[]): Promise<void> {
  const python = await pythonWith("numpy", PACKAGES);
  const folder = await Deno.makeTempDir({ prefix: "cistern-capacity-" });
  try {
    // A child's peak memory starts at its parent's, so this process must stay small.
    const sizes = JSON.stringify({ folder, nodes: NODES, rows: ROWS, syncSteps: SYNC_STEPS });
    await runProgram(Deno.execPath(), ["run", "-A", script("write_tables.ts"), sizes]);
    console.log(`${cpus().length} × ${cpus()[0].model}, Deno ${Deno.version.deno}`);
    const row = table(
      `${NODES} nodes, ${ROWS} rows, degree ${DEGREE}: each program's fastest run`,
      ["Delays", "Targets", "Program", "Total", "Seconds", "CPU seconds", "Peak MB"],
    );
    for (const delays of args.length ? args.map(Number) : [10, 20, 30]) {
      const job = JSON.stringify({ folder, degree: DEGREE, delays, syncSteps: SYNC_STEPS });
      const timings = {
        Cistern: await fastest(
          Deno.execPath(),
          ["run", "-A", script("with_cistern.ts"), job],
          RUNS.cistern,
        ),
        NumPy: await fastest(python, [script("with_numpy.py"), job], RUNS.numpy),
      };
      for (const [name, own] of Object.entries(timings)) {
        const labels = [String(delays), String(own.targets), `${name} (${own.kernel})`];
        row(...labels, own.capacity.toFixed(4), own.seconds, own.cpuSeconds, own.megabytes);
      }
      if (!(Math.abs(timings.Cistern.capacity / timings.NumPy.capacity - 1) < 1e-5)) {
        throw new Error("The two totals differ");
      }
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
