/** The pool of Workers. */
export {
  coreCount,
  type PoolOptions,
  setReferenced,
  type TaskContext,
  WorkerPool,
} from "./worker_pool.ts";
