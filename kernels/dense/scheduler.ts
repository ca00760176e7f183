// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/**
 * Jobs pass through the stages of a factor in ticket order, one behind the other, so every entry
 * sees the same operations in the same order whichever threads run them.
 */
import { choleskyStage, gramStage } from "./gram";
import { BUSY, CHOLESKY, FAILED, GRAM, IDLE, Job, PRODUCTS, QR, READY } from "./job";
import { productsStage } from "./products";
import { qrRidgeStage, qrStage } from "./qr";

/** The job that this thread ran last, whose block is still in its cache. */
let latest: usize = 0;

function isDue(job: Job, helper: i32): bool {
  return helper < job.helpers && atomic.load<i32>(job.turns + job.stage * 4) == job.ticket;
}

function isOpen(address: usize, helper: i32): bool {
  return atomic.load<i32>(address) == READY && isDue(changetype<Job>(address), helper);
}

function choose(queue: usize, helper: i32): usize {
  if (latest && isOpen(latest, helper)) return latest;
  let best: usize = 0;
  for (let at = atomic.load<usize>(queue, 4); at; at = changetype<Job>(at).link) {
    if (!isOpen(at, helper)) continue;
    if (!best || changetype<Job>(at).age - changetype<Job>(best).age < 0) best = at;
  }
  return best;
}

/** Hands back the latest job and wakes the threads that wait for a change. */
function release(queue: usize, state: i32): void {
  atomic.store<i32>(latest, state);
  atomic.add<i32>(queue, 1);
  atomic.notify(queue, -1);
}

/**
 * Takes a job that is due, for `run`, or returns false if there is none. `queue` holds a count of
 * changes and then the first job record. The caller's own thread is helper −1.
 */
export function claim(queue: usize, helper: i32): bool {
  for (let address = choose(queue, helper); address; address = choose(queue, helper)) {
    if (atomic.cmpxchg<i32>(address, READY, BUSY) != READY) continue;
    latest = address;
    return true;
  }
  return false;
}

/** Runs one stage of the claimed job. */
export function run(queue: usize, helper: i32): void {
  const job = changetype<Job>(latest);
  // Another thread may have moved the job on between the choice and the claim.
  if (isDue(job, helper)) {
    if (job.kind == GRAM) gramStage(job);
    else if (job.kind == CHOLESKY) choleskyStage(job);
    else if (job.kind == QR) qrStage(job);
    else if (job.kind == PRODUCTS) productsStage(job);
    else qrRidgeStage(job);
    atomic.add<i32>(job.turns + job.stage * 4, 1);
    job.stage++;
  }
  release(queue, job.stage < job.endStage ? READY : IDLE);
}

/** Marks the job that `run` threw in, so that nobody waits for it. */
export function abandon(queue: usize): void {
  release(queue, FAILED);
}
