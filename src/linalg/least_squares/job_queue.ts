/** The jobs that threads share, and their queue. kernels/dense/job.ts describes each field. */
import {
  type Accelerators,
  Arena,
  compileKernels,
  DENSE_KERNELS,
  memory,
} from "../../backends/mod.ts";
import { changesSoon, denseImports, HelperThreads } from "./helper_threads.ts";

/** The exports of kernels/dense. */
export interface DenseKernels {
  claim(queue: number, helper: number): number;
  run(queue: number, helper: number): void;
  abandon(queue: number): void;
  dot(x: number, y: number, length: number): number;
  addScaled(y: number, scale: number, x: number, length: number): void;
  foldRow(block: number, features: number): void;
  backSubstitute(
    factor: number,
    pitch: number,
    size: number,
    features: number,
    outputs: number,
    x: number,
  ): void;
  backSubstituteTiles(
    factor: number,
    pitch: number,
    features: number,
    outputs: number,
    x: number,
    scratch: number,
  ): void;
}

const CHANGES = 0;
const FIRST_RECORD = 1;
const CALLER = -1;
/** Helpers start once this thread has met about as much arithmetic as starting them would cost. */
const OPERATIONS_WORTH_HELPERS = 1e9;

let module: WebAssembly.Module | undefined;
const queues = new Map<string, JobQueue>();

/** The jobs of one back end on this thread, and the helpers that share them. */
export class JobQueue {
  readonly kernels: DenseKernels;
  /** Never freed, so that a helper may read any record at any time. */
  readonly #arena = new Arena();
  readonly #header = this.#arena.i32(2);
  readonly #spare: Int32Array[] = [];
  readonly #helpers: HelperThreads;
  #recordsInUse = 0;
  #operations = 0;
  #age = 0;

  static of(accelerators: Accelerators): JobQueue {
    const key = `${accelerators.blas?.library.path} ${accelerators.native?.variant}`;
    return queues.getOrInsertComputed(key, () => new JobQueue(accelerators));
  }

  private constructor({ blas, native }: Accelerators) {
    module ??= compileKernels(DENSE_KERNELS);
    const imports = denseImports(memory, blas?.routines, native?.routines);
    this.kernels = new WebAssembly.Instance(module, imports).exports as unknown as DenseKernels;
    this.#helpers = new HelperThreads({
      module,
      memory,
      queue: this.#header.byteOffset,
      library: blas?.library,
      native: native && { library: native.library, variant: native.variant },
    });
  }

  /**
   * Announces work of about `operations` floating-point operations that `helpers` could share, and
   * tells how many will.
   */
  expect(operations: number, helpers: number): number {
    if (helpers === 0) return 0;
    this.#operations += operations;
    if (this.#operations < OPERATIONS_WORTH_HELPERS) return 0;
    this.#helpers.grow(helpers);
    return helpers;
  }

  /** An idle job record, to be given back through `withdraw`. */
  takeRecord(): Int32Array {
    this.#recordsInUse++;
    const spare = this.#spare.pop();
    if (spare) return spare;
    const record = this.#arena.i32(RECORD_WORDS);
    record[FIELD.link] = this.#header[FIRST_RECORD];
    Atomics.store(this.#header, FIRST_RECORD, record.byteOffset);
    return record;
  }

  /** Offers a filled record to every thread. */
  post(record: Int32Array): void {
    record[FIELD.age] = this.#age = (this.#age + 1) | 0;
    Atomics.store(record, FIELD.state, READY);
    Atomics.add(this.#header, CHANGES, 1);
    if (record[FIELD.helpers] > 0) Atomics.notify(this.#header, CHANGES);
  }

  /** Runs jobs on this thread until `done`. It sleeps only while helpers hold all that is due. */
  workUntil(done: () => boolean): void {
    const queue = this.#header.byteOffset;
    for (;;) {
      const seen = Atomics.load(this.#header, CHANGES);
      if (done()) return;
      try {
        if (this.kernels.claim(queue, CALLER)) this.kernels.run(queue, CALLER);
        else if (!changesSoon(this.#header, seen)) Atomics.wait(this.#header, CHANGES, seen);
      } catch (error) {
        this.kernels.abandon(queue);
        throw error;
      }
    }
  }

  /** Cancels the jobs in `records`. On return no thread touches their memory any more. */
  withdraw(records: Int32Array[]): void {
    for (const record of records) Atomics.store(record, FIELD.endStage, 0);
    for (const record of records) {
      for (;;) {
        const seen = Atomics.load(this.#header, CHANGES);
        if (Atomics.compareExchange(record, FIELD.state, READY, IDLE) !== BUSY) break;
        Atomics.wait(this.#header, CHANGES, seen);
      }
      Atomics.store(record, FIELD.state, IDLE);
      this.#spare.push(record);
    }
    this.#recordsInUse -= records.length;
    if (this.#recordsInUse === 0) this.#helpers.rest();
  }
}

export const IDLE = 0;
export const READY = 1;
export const BUSY = 2;
export const FAILED = 3;

export const GRAM = 0;
export const CHOLESKY = 1;
export const QR = 2;
export const QR_RIDGE = 3;
export const PRODUCTS = 4;

/** Who does the heavy work of a job. A record holds its position in this list. */
export const ENGINES = ["wasm", "native", "blas"] as const;
export type Engine = typeof ENGINES[number];

/** Positions in a record of 32-bit words. */
export const FIELD = {
  state: 0,
  link: 1,
  age: 2,
  helpers: 3,
  kind: 4,
  engine: 5,
  stage: 6,
  endStage: 7,
  ticket: 8,
  turns: 9,
  factor: 10,
  source: 11,
  block: 12,
  scratch: 13,
  rows: 14,
  first: 15,
  features: 16,
  width: 17,
  pitch: 18,
  panel: 19,
} as const;

/** The position of the one double, λ, which follows the words. */
export const RIDGE_WORD = 20;
const RECORD_WORDS = 22;

export function writeFields(
  record: Int32Array,
  values: Partial<Record<keyof typeof FIELD, number>>,
): void {
  for (const name in values) {
    const field = name as keyof typeof FIELD;
    record[FIELD[field]] = values[field]!;
  }
}
