/** The pool of Workers. */
export { setReferenced } from "./resting_workers.ts";
export {
  coreCount,
  type PoolOptions,
  type TaskContext,
  WorkerCrash,
  WorkerPool,
} from "./worker_pool.ts";
