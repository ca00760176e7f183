/** Times several contenders in turns, which spreads the machine's slow spells evenly over them. */
import { setTimeout } from "node:timers/promises";
import { median } from "../table.ts";
import { Contender, type Entry } from "./contender.ts";
import type { Reply, Request } from "./setup.ts";

/** A timed model must forecast for at least about half a Lyapunov time. */
const LEAST_VALID_STEPS: Record<string, number> = { job: 30, sweep: 30, starts: 30, chunks: 6 };
/** And one that learns online must end with one-step errors below this. */
const LARGEST_ERROR = 0.02;
/** OpenBLAS's threads spin for a while after their work, which would slow the next contender. */
const SETTLE_MS = 200;

/** One entry's replies: the first in a new process, and the median of the later ones. */
export interface Timing extends Reply {
  name: string;
  /** From the start of its process until its libraries were loaded. */
  startup: number;
  first: number;
  /** From the start of its process until its first reply arrived, as timed from outside. */
  fromStart: number;
}

/** How long a race is. */
export interface Turns {
  rounds: number;
  /** The runs in each turn. */
  repeats?: number;
  /** The new processes whose first runs are timed. */
  processes?: number;
}

async function checkedReply(contender: Contender, request: Request): Promise<Reply> {
  const reply = await contender.ask(request);
  const { name } = contender, least = LEAST_VALID_STEPS[request.task];
  if (least !== undefined && !(reply.validSteps >= least)) {
    throw new Error(`${name} does not forecast: valid for ${reply.validSteps} steps`);
  }
  if (request.task === "learn" && !(reply.error < LARGEST_ERROR)) {
    throw new Error(`${name} does not learn: its error is ${reply.error}`);
  }
  return reply;
}

/**
 * Gives each entry a process of its own, and then its turns. A peer that takes twice as long as
 * another cannot be the fastest, and is given no more turns of that kind.
 */
export async function race(
  entries: [Entry, Request][],
  { rounds, repeats = 1, processes = 1 }: Turns,
): Promise<Timing[]> {
  const [firsts, later]: Reply[][][] = [entries.map(() => []), entries.map(() => [])];
  const [startups, fromStarts]: number[][][] = [entries.map(() => []), entries.map(() => [])];
  const middle = (replies: Reply[]): number => median(replies.map(({ seconds }) => seconds));
  const isOutrun = (at: number, replies: Reply[][]): boolean =>
    entries[at][0].peer !== undefined && replies[at].length > 0 &&
    entries.some(([{ peer }], other) => peer && 2 * middle(replies[other]) < middle(replies[at]));

  await using running = new AsyncDisposableStack();
  const contenders: Contender[] = [];
  for (let process = 0; process < processes; process++) {
    for (const [at, [entry, request]] of entries.entries()) {
      if (isOutrun(at, firsts)) continue;
      await contenders[at]?.[Symbol.asyncDispose]();
      await setTimeout(SETTLE_MS);
      const contender = contenders[at] = running.use(await Contender.start(entry, request));
      startups[at].push(contender.startup);
      firsts[at].push(await checkedReply(contender, request));
      fromStarts[at].push((performance.now() - contender.began) / 1000);
    }
  }
  for (let round = 0; round < rounds; round++) {
    for (const [at, [, request]] of entries.entries()) {
      if (isOutrun(at, later)) continue;
      await setTimeout(SETTLE_MS);
      for (let run = 0; run < repeats; run++) {
        later[at].push(await checkedReply(contenders[at], request));
      }
    }
  }
  return entries.map(([{ name }], at) => ({
    ...firsts[at][0],
    name,
    startup: median(startups[at]),
    first: middle(firsts[at]),
    fromStart: median(fromStarts[at]),
    seconds: middle(later[at]),
    forecastSeconds: median(later[at].map((reply) => reply.forecastSeconds ?? 0)),
  }));
}
