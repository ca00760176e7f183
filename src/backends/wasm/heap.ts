import { CisternError, formatBytes } from "../../support/mod.ts";

const PAGE_BYTES = 65_536;
const MAX_PAGES = 65_536;
/** A cache line, so that two threads never write to the same one through different blocks. */
const ALIGNMENT = 64;

/**
 * The one memory that every kernel of this thread and its helper threads works in. It is shared,
 * so views of it stay valid when it grows. Each Worker that imports this module has its own.
 */
export const memory: WebAssembly.Memory = new WebAssembly.Memory({
  initial: 16,
  maximum: MAX_PAGES,
  shared: true,
});

interface Span {
  start: number;
  end: number;
}

/** Free spans in address order. Address 0 is never handed out, so kernels may use it as "none". */
const free: Span[] = [{ start: ALIGNMENT, end: MAX_PAGES * PAGE_BYTES }];
/** `memory.buffer` is a slow getter, and small calls allocate several blocks. */
let buffer = memory.buffer;
/** Memory past this address has never been used, so it is zero and not yet resident. */
let untouched = ALIGNMENT;

function claim(bytes: number): Span {
  const size = Math.ceil(Math.max(1, bytes) / ALIGNMENT) * ALIGNMENT;
  const at = free.findIndex((span) => span.end - span.start >= size);
  if (at < 0) {
    throw new CisternError(
      `Cannot take another ${formatBytes(size)}: WebAssembly memory ends at 4.29 GB. ` +
        "Use fewer nodes or features.",
    );
  }
  const span = { start: free[at].start, end: free[at].start + size };
  if (span.end > buffer.byteLength) {
    memory.grow(Math.ceil((span.end - buffer.byteLength) / PAGE_BYTES));
    buffer = memory.buffer;
  }
  if (span.end === free[at].end) free.splice(at, 1);
  else free[at].start = span.end;
  if (span.start < untouched) {
    // V8 fills shared memory one element at a time, so the elements should be wide.
    new Float64Array(buffer, span.start, (Math.min(span.end, untouched) - span.start) / 8).fill(0);
  }
  untouched = Math.max(untouched, span.end);
  return span;
}

function release(span: Span): void {
  let at = free.findIndex((other) => other.start >= span.end);
  if (at < 0) at = free.length;
  if (free[at]?.start === span.end) span.end = free.splice(at, 1)[0].end;
  if (free[at - 1]?.end === span.start) free[at - 1].end = span.end;
  else free.splice(at, 0, span);
}

/** Zeroed blocks of kernel memory that are freed together. A view's `byteOffset` is its address. */
export class Arena {
  #spans: Span[] = [];

  #take(bytes: number): number {
    const span = claim(bytes);
    this.#spans.push(span);
    return span.start;
  }

  f64(length: number): Float64Array {
    const address = this.#take(length * 8);
    return new Float64Array(buffer, address, length);
  }

  f32(length: number): Float32Array {
    const address = this.#take(length * 4);
    return new Float32Array(buffer, address, length);
  }

  i32(length: number): Int32Array {
    const address = this.#take(length * 4);
    return new Int32Array(buffer, address, length);
  }

  /** A block that holds a copy of `values`. */
  copyOf<Values extends Float64Array | Float32Array | Int32Array | Uint32Array>(
    values: Values,
  ): Values {
    const address = this.#take(values.byteLength);
    const Type = values.constructor as new (
      heap: ArrayBufferLike,
      at: number,
      length: number,
    ) => Values;
    const copy = new Type(buffer, address, values.length);
    copy.set(values);
    return copy;
  }

  [Symbol.dispose](): void {
    this.#spans.splice(0).forEach(release);
  }
}

/** Compiles a kernel module that `deno task build:kernels` embedded as base64. */
export function compileKernels(base64: string): WebAssembly.Module {
  return new WebAssembly.Module(Uint8Array.fromBase64(base64));
}

/** A module's functions, bound to this thread's heap. */
export function instantiateKernels<Exports>(module: WebAssembly.Module): Exports {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Exports;
}
