/** The pool of Workers. */
export {
  coreCount,
  type PoolOptions,
  setReferenced,
  type TaskContext,
  WorkerCrash,
  WorkerPool,
} from "./worker_pool.ts";
