/** Cistern's speed beside reservoirpy's and OpenReservoirComputing's. */
import { setTimeout } from "node:timers/promises";
import { runSections } from "./sections.ts";
import { BACKENDS, Contender, type ContenderName } from "./speed/contender.ts";
import { type Reply, type Request, SIZES } from "./speed/setup.ts";
import { median, table } from "./table.ts";

const NODES = [100, 500, 2_000];
const CISTERN = Object.keys(BACKENDS) as ContenderName[];
const NUMPY = "reservoirpy (NumPy)";
/** A timed model must forecast for at least about half a Lyapunov time. */
const LEAST_VALID_STEPS: Record<string, number> = { job: 30, sweep: 30, chunks: 6 };
/** OpenBLAS's threads spin for a while after their work, which would slow the next contender. */
const SETTLE_MS = 300;

/** One entry's replies: the first, in a new process, and the median of the later ones. */
interface Timing extends Reply {
  name: ContenderName;
  cold: number;
}

async function checkedReply(contender: Contender, request: Request): Promise<Reply> {
  const reply = await contender.ask(request);
  const least = LEAST_VALID_STEPS[request.task];
  if (least === undefined || reply.validSteps >= least) return reply;
  throw new Error(`${contender.name} does not forecast: valid for ${reply.validSteps} steps`);
}

/**
 * Gives each entry a process of its own, and then `rounds` turns of `repeats` runs. Taking turns
 * spreads the machine's slow spells evenly over the entries.
 */
async function race(
  entries: [ContenderName, Request][],
  rounds: number,
  repeats = 1,
): Promise<Timing[]> {
  await using running = new AsyncDisposableStack();
  const contenders: Contender[] = [];
  for (const [name] of entries) {
    contenders.push(running.use(await Contender.start(name)));
    await contenders.at(-1)!.ask({ task: "describe" });
  }
  const replies: Reply[][] = entries.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, [, request]] of entries.entries()) {
      await setTimeout(SETTLE_MS);
      for (let run = round === 0 ? -1 : 0; run < repeats; run++) {
        replies[at].push(await checkedReply(contenders[at], request));
      }
    }
  }
  return replies.map(([first, ...later], at) => ({
    ...first,
    name: entries[at][0],
    cold: first.seconds,
    seconds: median(later.map((reply) => reply.seconds)),
    forecastSeconds: median(later.map((reply) => reply.forecastSeconds ?? 0)),
  }));
}

/** A short run sees only one of the machine's spells, so it needs more turns, and more in each. */
const turnsAt = (nodes: number): [number, number] => nodes < 1_000 ? [7, 5] : [3, 1];

const trainSeconds = (timing: Timing): number => timing.seconds - timing.forecastSeconds;
const stepMicroseconds = (timing: Timing): number =>
  timing.forecastSeconds / SIZES.forecastSteps * 1e6;

async function libraries(): Promise<void> {
  const row = table("Back ends", ["Library", "BLAS", "Native kernels"]);
  for (const name of [...CISTERN, NUMPY] as const) {
    await using contender = await Contender.start(name);
    const { blas, native } = await contender.ask({ task: "describe" });
    row(name, blas, native ?? "");
  }
}

async function job(): Promise<void> {
  const row = table("Build a network, train on 20,000 rows and forecast 2,000", [
    ...["Nodes", "Library", "Non-zeros", "Valid steps", "Cold, s", "Warm, s"],
    ...CISTERN.map((name) => `× ${name}`),
    "µs a forecast step",
  ]);
  const names = [
    ...CISTERN,
    NUMPY,
    `${NUMPY}, as a Model`,
    "reservoirpy (JAX)",
    "ORC (JAX)",
  ] as const;
  for (const nodes of NODES) {
    const request = { task: "job", nodes } as const;
    const timings = await race(names.map((name) => [name, request]), ...turnsAt(nodes));
    for (const timing of timings) {
      const { name, entries, validSteps, cold, seconds } = timing;
      const ratios = timings.slice(0, CISTERN.length).map((ours) => seconds / ours.seconds);
      const counts = [entries, validSteps].map(String);
      row(nodes, name, ...counts, cold, seconds, ...ratios, stepMicroseconds(timing));
    }
  }
}

async function dsyrk(): Promise<void> {
  const nodes = 4_000;
  const [ours, bare] = await race(
    [["Cistern", { task: "job", nodes }], [NUMPY, { task: "dsyrk", nodes }]],
    5,
  );
  table("4,000 nodes", ["Training, s", "SciPy's dsyrk alone, s", "Ratio"])(
    trainSeconds(ours),
    bare.seconds,
    trainSeconds(ours) / bare.seconds,
  );
}

async function sweep(): Promise<void> {
  const grid = {
    spectralRadius: [0.1, 0.3, 0.5, 0.7, 0.9],
    inputScale: [0.1, 0.2, 0.4, 0.8],
    ridge: [1e-6, 1e-5, 1e-4, 1e-3, 1e-2],
  };
  const request: Request = { task: "sweep", nodes: 300, steps: 500, grid, seeds: [1, 2] };
  const timings = await race(
    [...CISTERN, NUMPY].map((name) => [name as ContenderName, request]),
    3,
  );
  const row = table("A sweep at 300 nodes", [
    ...["Library", "Trials", "Median valid steps", "Cold, s", "Warm, s", "× Cistern"],
  ]);
  for (const { name, trials, validSteps, cold, seconds } of timings) {
    row(name, trials, validSteps, cold, seconds, seconds / timings[0].seconds);
  }
}

async function workers(): Promise<void> {
  const nodes = 500;
  const row = table("16 chunks", [
    ...["Nodes", "Library", "1 worker, s", "2 workers, s", "Ratio", "Ratio when cold"],
  ]);
  for (const name of CISTERN) {
    const [one, two] = await race(
      [1, 2].map((workers) => [name, { task: "chunks", nodes, workers }]),
      9,
    );
    row(nodes, name, one.seconds, two.seconds, one.seconds / two.seconds, one.cold / two.cold);
  }
}

async function options(): Promise<void> {
  const row = table("What the automatic ridge costs, and what f32 saves", [
    ...["Nodes", "Library", "Training at 1e-6, s", "Automatic, s", "Ratio"],
    ...["Training in f32, s", "µs a step in f32"],
  ]);
  const variants = [{}, { ridge: "auto" }, { precision: "f32" }] as const;
  for (const nodes of NODES) {
    for (const name of CISTERN) {
      const timings = await race(
        variants.map((options) => [name, { task: "job", nodes, options }]),
        ...turnsAt(nodes),
      );
      const [fixed, automatic, single] = timings.map(trainSeconds);
      row(nodes, name, fixed, automatic, automatic / fixed, single, stepMicroseconds(timings[2]));
    }
  }
}

export function run(args: string[]): Promise<void> {
  return runSections(args, { libraries, job, dsyrk, sweep, workers, options });
}
