import { Arena } from "../../backends/mod.ts";
import {
  ENGINES,
  FAILED,
  FIELD,
  IDLE,
  type JobQueue,
  RIDGE_WORD,
  writeFields,
} from "./job_queue.ts";
import type { Layout } from "./layout.ts";

/** An upper triangular matrix with the outputs' columns beside it, and the queue of its jobs. */
export interface Factor {
  values: Float64Array;
  /** Its rows in one stage. */
  panel: number;
  /** For each stage, the number of jobs that have passed it. */
  turns: Int32Array;
  /** The number of jobs posted. */
  tickets: number;
}

/** A block of rows, with the record and scratch space of its job. */
export interface Slot {
  record: Int32Array;
  ridge: Float64Array;
  block: Float64Array;
  /** Taken, and not yet posted. */
  held: boolean;
}

/** What differs from job to job. */
export interface JobOrder {
  kind: number;
  factor: Factor;
  rows: number;
  first?: number;
  source?: { values: ArrayBufferView };
  ridge?: number;
}

/** The slots that a pipeline may use: one for each thread, one waiting, and one being filled. */
export function slotLimit(helpers: number): number {
  return helpers === 0 ? 2 : helpers + 3;
}

/** Feeds blocks to factors through a bounded ring of slots. */
export class Pipeline {
  readonly #queue: JobQueue;
  readonly #layout: Layout;
  readonly #helpers: number;
  readonly #arena = new Arena();
  readonly #slots: Slot[] = [];

  constructor(queue: JobQueue, layout: Layout, helpers: number) {
    this.#queue = queue;
    this.#layout = layout;
    this.#helpers = helpers;
  }

  newFactor(panel: number): Factor {
    const values = this.#arena.f64(this.#layout.factorLength);
    const turns = this.#arena.i32(Math.ceil(this.#layout.features / panel));
    return { values, panel, turns, tickets: 0 };
  }

  /** A free slot. When the ring is full, this thread works on it until one is. */
  take(): Slot {
    const isFree = (slot: Slot): boolean => !slot.held && isIdle(slot);
    if (this.#slots.length === slotLimit(this.#helpers)) {
      this.#workUntil(() => this.#slots.some(isFree));
    }
    const slot = this.#slots.find(isFree) ?? this.#addSlot();
    slot.held = true;
    return slot;
  }

  /** Queues a slot's job behind the factor's earlier ones. Without helpers it runs at once. */
  post(slot: Slot, { kind, factor, rows, first = 0, source, ridge = 0 }: JobOrder): void {
    writeFields(slot.record, {
      kind,
      rows,
      first,
      panel: factor.panel,
      stage: first / factor.panel,
      endStage: factor.turns.length,
      ticket: factor.tickets++,
      turns: factor.turns.byteOffset,
      factor: factor.values.byteOffset,
      source: source?.values.byteOffset ?? 0,
    });
    slot.ridge[0] = ridge;
    slot.held = false;
    this.#queue.post(slot.record);
    if (this.#helpers === 0) this.#workUntil(() => isIdle(slot));
  }

  /** Works until every job of `factor` has passed its last stage. */
  finish(factor: Factor): void {
    this.#workUntil(() => Atomics.load(factor.turns, factor.turns.length - 1) === factor.tickets);
  }

  #workUntil(done: () => boolean): void {
    this.#queue.workUntil(() => {
      if (this.#slots.some(({ record }) => Atomics.load(record, FIELD.state) === FAILED)) {
        throw new Error("A least-squares kernel failed, and its block of rows is lost");
      }
      return done();
    });
  }

  #addSlot(): Slot {
    const { engine, features, width, stride, blockRows, scratchLength } = this.#layout;
    const block = this.#arena.f64(blockRows * stride);
    const scratch = this.#arena.f64(scratchLength);
    const record = this.#queue.takeRecord();
    writeFields(record, {
      helpers: this.#helpers,
      engine: ENGINES.indexOf(engine),
      block: block.byteOffset,
      scratch: scratch.byteOffset,
      features,
      width,
      pitch: stride * 8,
    });
    const ridge = new Float64Array(record.buffer, record.byteOffset + RIDGE_WORD * 4, 1);
    const slot = { record, ridge, block, held: false };
    this.#slots.push(slot);
    return slot;
  }

  [Symbol.dispose](): void {
    this.#queue.withdraw(this.#slots.splice(0).map((slot) => slot.record));
    this.#arena[Symbol.dispose]();
  }
}

function isIdle(slot: Slot): boolean {
  return Atomics.load(slot.record, FIELD.state) === IDLE;
}
