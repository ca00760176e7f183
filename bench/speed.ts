/**
 * Cistern's speed beside rclib's, reservoirpy's and OpenReservoirComputing's.
 * Usage: deno task bench speed [SECTION…] [--nodes=100,500] [--release=CHECKOUT]
 */
import { resolve } from "node:path";
import { findProgram } from "../tools/external.ts";
import { WINE } from "../tools/wine.ts";
import { runSections } from "./sections.ts";
import { command } from "./speed/command.ts";
import { Contender, type Entry } from "./speed/contender.ts";
import {
  BLOCK_LEARNING_PEERS,
  CISTERN,
  cisternAt,
  jobPeersAt,
  LARGE,
  LEARNING_PEERS,
  NUMPY,
} from "./speed/entries.ts";
import { race, type Timing, type Turns } from "./speed/race.ts";
import { type Request, SIZES } from "./speed/setup.ts";
import { table } from "./table.ts";

const NODES = [100, 500, 2_000];

/** A short run sees only one of the machine's spells, so it needs more turns, and more in each. */
function turnsAt(nodes: number): Turns {
  if (nodes <= 100) return { rounds: 7, repeats: 5 };
  return nodes < LARGE ? { rounds: 3, repeats: 3 } : { rounds: 2 };
}

const asking = (entries: Entry[], request: Request): [Entry, Request][] =>
  entries.map((entry) => [entry, request]);

const fastest = (timings: Timing[], time: (timing: Timing) => number): Timing =>
  timings.reduce((best, timing) => time(timing) < time(best) ? timing : best);

const trainSeconds = (timing: Timing): number => timing.seconds - timing.forecastSeconds;
const stepMicroseconds = (timing: Timing): number =>
  timing.forecastSeconds / SIZES.forecastSteps * 1e6;

async function libraries(): Promise<void> {
  const row = table("Back ends", ["Library", "BLAS", "Native kernels"]);
  for (const entry of [...CISTERN, NUMPY]) {
    await using contender = await Contender.start(entry, { task: "describe" });
    const { blas, native } = await contender.ask({ task: "describe" });
    row(entry.name, blas, native ?? "");
  }
}

async function job(sizes: number[]): Promise<void> {
  const row = table("Build a network, train on 20,000 rows and forecast 2,000", [
    ...["Nodes", "Library", "Non-zeros", "Valid steps", "Start-up, s", "First, s", "Warm, s"],
    ...["From the start of the process, s", "µs a forecast step"],
  ]);
  const times = [
    ({ seconds }: Timing): number => seconds,
    ({ first }: Timing): number => first,
    ({ fromStart }: Timing): number => fromStart,
  ];
  const ratios: (string | number)[][] = [];
  for (const nodes of sizes) {
    const turns = { ...turnsAt(nodes), processes: nodes <= 100 ? 9 : nodes < LARGE ? 3 : 1 };
    const timings = await race(
      asking([...cisternAt(nodes), ...jobPeersAt(nodes)], { task: "job", nodes }),
      turns,
    );
    for (const timing of timings) {
      const { name, entries, validSteps, startup, first, seconds, fromStart } = timing;
      row(
        nodes,
        name,
        `${entries}`,
        `${validSteps}`,
        startup,
        first,
        seconds,
        fromStart,
        stepMicroseconds(timing),
      );
    }
    const peers = timings.splice(cisternAt(nodes).length);
    for (const ours of timings) {
      const leads = times.flatMap((time) => {
        const rival = fastest(peers, time);
        return [time(rival) / time(ours), rival.name];
      });
      ratios.push([nodes, ours.name, ...leads]);
    }
  }
  const ratioRow = table("The fastest peer's time over Cistern's", [
    ...["Nodes", "Library", "Warm", "Peer", "First", "Peer", "From the start", "Peer"],
  ]);
  for (const cells of ratios) ratioRow(...cells);
}

/** The smallest job in many new processes, beside the one peer that starts quickly. */
async function startUp(release?: string): Promise<void> {
  const entries = [
    CISTERN[0],
    ...release ? [{ name: "The release", root: release }] : [],
    ...jobPeersAt(100).filter(({ peer }) => peer === "rclib"),
  ];
  const request = { task: "job", nodes: 100 } as const;
  const timings = await race(asking(entries, request), { rounds: 1, processes: 15 });
  const row = table("The 100-node job in a new process", [
    ...[
      "Library",
      "Start-up, s",
      "The job, s",
      "From the start of the process, s",
      "Over Cistern's",
    ],
  ]);
  for (const { name, startup, first, fromStart } of timings) {
    row(name, startup, first, fromStart, fromStart / timings[0].fromStart);
  }
}

async function windows(): Promise<void> {
  if (!WINE) return console.log("The section windows needs wine64.");
  const entries = ["native", "wasm"].flatMap((backend) => {
    const env = { CISTERN_BACKEND: backend };
    return [{ name: `${backend}, under Wine`, env, windows: true }, {
      name: `${backend}, on Linux`,
      env,
    }];
  });
  const timings = await race(asking(entries, { task: "job", nodes: 2_000 }), { rounds: 2 });
  const row = table("The 2,000-node job on Windows", [
    "Back end",
    "Valid steps",
    "First, s",
    "Warm, s",
  ]);
  for (const { name, validSteps, first, seconds } of timings) {
    row(name, `${validSteps}`, first, seconds);
  }
}

/** The job again, with a leaky node whose activation is not tanh. */
async function equations(): Promise<void> {
  const nodes = 500, ours = cisternAt(nodes), plain = { task: "job", nodes } as const;
  const peers = jobPeersAt(nodes).filter(({ peer }) => peer!.startsWith("reservoirpy"));
  const row = table("A leaky node given as equations, at 500 nodes", [
    ...["Activation", "Library", "Valid steps", "Warm, s", "The built-in node, s", "Over that"],
    ...["The fastest reservoirpy", "Its valid steps", "Its time, s", "Over Cistern's"],
  ]);
  for (const activation of ["sigmoid", "relu"]) {
    const timings = await race(
      [...asking(ours, plain), ...asking([...ours, ...peers], { ...plain, activation })],
      turnsAt(nodes),
    );
    const builtIn = timings.splice(0, ours.length);
    const rival = fastest(timings.splice(ours.length), ({ seconds }) => seconds);
    timings.forEach(({ name, validSteps, seconds }, at) =>
      row(
        ...[activation, name, `${validSteps}`, seconds],
        ...[builtIn[at].seconds, seconds / builtIn[at].seconds],
        ...[rival.name, `${rival.validSteps}`, rival.seconds, rival.seconds / seconds],
      )
    );
  }
}

async function starts(release?: string): Promise<void> {
  const oneCore = findProgram("taskset") !== undefined;
  const request = { task: "starts", nodes: 500, starts: 32, steps: 1_000 } as const;
  const row = table(
    `32 forecasts of 1,000 steps at 500 nodes, by validTimes${oneCore ? ", on one core" : ""}`,
    [
      ...["Library", "Median valid steps", "Time, s", "The release, s", "Ratio"],
    ],
  );
  for (const entry of cisternAt(500)) {
    const entries = [undefined, ...release ? [release] : []].map((root) => ({
      ...entry,
      root,
      oneCore,
    }));
    const [ours, before] = await race(asking(entries, request), { rounds: 5, repeats: 3 });
    const compared = before
      ? [before.seconds, ours.seconds / before.seconds]
      : ["needs --release", ""];
    row(ours.name, ours.validSteps, ours.seconds, ...compared);
  }
}

async function learn(): Promise<void> {
  const rows = 640;
  const row = table("Recursive least squares at 500 nodes", [
    ...["Rows in a call", "Library", "One-step RMSE", "µs a row", "Over Cistern's"],
  ]);
  const ours = cisternAt(500);
  for (const rowsPerCall of [1, rows]) {
    const entries = [...ours, ...LEARNING_PEERS, ...rowsPerCall > 1 ? BLOCK_LEARNING_PEERS : []];
    const request = { task: "learn", nodes: 500, rows, rowsPerCall } as const;
    const timings = await race(asking(entries, request), { rounds: 3, repeats: 2 });
    for (const { name, error, seconds } of timings) {
      row(rowsPerCall, name, error, 1e6 * seconds, seconds / timings[0].seconds);
    }
  }
}

async function dsyrk(): Promise<void> {
  const nodes = 4_000;
  const [ours, bare] = await race(
    [[CISTERN[0], { task: "job", nodes }], [NUMPY, { task: "dsyrk", nodes }]],
    { rounds: 5 },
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
  const timings = await race(asking([...CISTERN, NUMPY], request), { rounds: 3 });
  const row = table("A sweep at 300 nodes", [
    ...["Library", "Trials", "Median valid steps", "First, s", "Warm, s", "× Cistern"],
  ]);
  for (const { name, trials, validSteps, first, seconds } of timings) {
    row(name, trials, validSteps, first, seconds, seconds / timings[0].seconds);
  }
}

async function workers(): Promise<void> {
  const nodes = 500;
  const row = table("16 chunks", [
    ...["Nodes", "Library", "1 worker, s", "2 workers, s", "Ratio", "Ratio when cold"],
  ]);
  for (const entry of CISTERN) {
    const [one, two] = await race(
      [1, 2].map((workers) => [entry, { task: "chunks", nodes, workers }]),
      { rounds: 9 },
    );
    row(
      nodes,
      entry.name,
      one.seconds,
      two.seconds,
      one.seconds / two.seconds,
      one.first / two.first,
    );
  }
}

async function options(sizes: number[]): Promise<void> {
  const row = table("What the automatic ridge costs, and what f32 saves", [
    ...["Nodes", "Library", "Training at 1e-6, s", "Automatic, s", "Ratio"],
    ...["Training in f32, s", "µs a step in f32"],
  ]);
  const variants = [{}, { ridge: "auto" }, { precision: "f32" }] as const;
  for (const nodes of sizes) {
    for (const entry of cisternAt(nodes)) {
      const timings = await race(
        variants.map((options) => [entry, { task: "job", nodes, options }]),
        turnsAt(nodes),
      );
      const [fixed, automatic, single] = timings.map(trainSeconds);
      row(
        nodes,
        entry.name,
        fixed,
        automatic,
        automatic / fixed,
        single,
        stepMicroseconds(timings[2]),
      );
    }
  }
}

export function run(args: string[]): Promise<void> {
  const flag = (name: string): string | undefined =>
    args.find((arg) => arg.startsWith(`--${name}=`))?.slice(name.length + 3);
  const [checkout, sizes] = [flag("release"), flag("nodes")?.split(",").map(Number) ?? NODES];
  const release = checkout && resolve(Deno.env.get("INIT_CWD") ?? ".", checkout);
  return runSections(args.filter((arg) => !/^--(release|nodes)=/.test(arg)), {
    libraries,
    job: () => job(sizes),
    startup: () => startUp(release),
    windows,
    equations,
    starts: () => starts(release),
    command: () => command(release),
    learn,
    dsyrk,
    sweep,
    workers,
    options: () => options(sizes),
  });
}
