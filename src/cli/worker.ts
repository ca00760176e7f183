import { CisternError, warn } from "../support/mod.ts";
import { loadQueue } from "../sweeps/mod.ts";
import { coreCount } from "../threads/mod.ts";
import { callerPath, countFlag } from "./command.ts";
import { stopSignal } from "./interrupt.ts";
import { printLine } from "./print.ts";
import { parseServerFlags } from "./servers.ts";

export const usage = `Usage: cistern worker --queue URL [--workers N] [--trial FILE]…

Runs the trials of any "cistern sweep --queue URL", until it is stopped. It needs no shared disk.
Ctrl-C finishes the trials under way; a second one leaves them to other workers.

  --queue URL   redis://HOST:PORT, or rediss:// for TLS. Put a password in CISTERN_REDIS_PASSWORD.
  --workers N   trials at once (default: one for each core)
  --trial FILE  also run the sweeps whose trial is this module. It may be given several times.
                No code comes through the queue: a worker runs only what it is given here.`;

const FLAGS = {
  queue: { type: "string" },
  workers: { type: "string" },
  trial: { type: "string", multiple: true },
} as const;

export async function run(args: string[]): Promise<void> {
  const { values } = parseServerFlags(args, FLAGS, 0);
  if (values.queue === undefined) throw new CisternError("worker needs --queue URL. See --help.");
  const workers = countFlag("workers", values.workers, 1) ?? coreCount();
  const { serveQueue } = await loadQueue();
  const signal = stopSignal();
  signal.onabort = () =>
    printLine("Finishing the trials under way. Ctrl-C again leaves them to others.");
  await serveQueue(values.queue, {
    workers,
    trials: values.trial?.map(callerPath),
    signal,
    warn,
    log: printLine,
  });
}
