// out = keep·r + gain·f(W·r + W_in·u + b). `out` may be r itself.
import { activate32, activate64 } from "./activate";
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame } from "./frame";

function squareMarked<T>(values: usize, mask: usize, bytes: usize): void {
  for (const end = values + bytes; values < end; values += 16, mask += 16) {
    const value = v128.load(values);
    v128.store(values, v128.bitselect(v128.mul<T>(value, value), value, v128.load(mask)));
  }
}

export function step64(frame: Frame, out: usize): void {
  const bytes = <usize> frame.slices * 64;
  let f = frame.activations;
  activate64(frame);
  if (frame.squared) squareMarked<f64>(f, frame.squared, bytes);
  const keep = f64x2.splat(frame.keep), gain = f64x2.splat(frame.gain);
  for (let r = frame.vector, end = r + bytes; r < end; r += 32, f += 32, out += 32) {
    const first = f64x2.mul(gain, v128.load(f, 0)), second = f64x2.mul(gain, v128.load(f, 16));
    v128.store(out, f64x2.relaxed_madd(keep, v128.load(r, 0), first), 0);
    v128.store(out, f64x2.relaxed_madd(keep, v128.load(r, 16), second), 16);
  }
}

/** Copies `count` values, a multiple of four, from f64 to f32. */
export function narrow(from: usize, to: usize, count: usize): void {
  for (const end = from + count * 8; from < end; from += 32, to += 16) {
    const low = f32x4.demote_f64x2_zero(v128.load(from, 0));
    const high = f32x4.demote_f64x2_zero(v128.load(from, 16));
    v128.store(to, v128.shuffle<f64>(low, high, 0, 2));
  }
}

/** Stores four f32 values as f64. */
export function widen(values: v128, out: usize): void {
  v128.store(out, f64x2.promote_low_f32x4(values), 0);
  v128.store(out, f64x2.promote_low_f32x4(v128.shuffle<f64>(values, values, 1, 1)), 16);
}

/** The same step in f32. The state is kept widened, so everything after the step is shared. */
export function step32(frame: Frame, out: usize): void {
  const bytes = <usize> frame.slices * 32;
  narrow(frame.vector, frame.working, frame.vectorLength);
  let f = frame.activations;
  activate32(frame);
  if (frame.squared) squareMarked<f32>(f, frame.squared, bytes);
  const keep = f32x4.splat(<f32> frame.keep), gain = f32x4.splat(<f32> frame.gain);
  for (let r = frame.working, end = r + bytes; r < end; r += 16, f += 16, out += 32) {
    widen(f32x4.relaxed_madd(keep, v128.load(r), f32x4.mul(gain, v128.load(f))), out);
  }
}

/** out = (1 − rate)·kept + rate·fresh, for `count` values that each have a rate of their own. */
export function mix(out: usize, kept: usize, fresh: usize, rates: usize, count: i32): void {
  const one = f64x2.splat(1);
  for (let at: usize = 0, end = <usize> count * 8; at < end; at += 16) {
    const rate = v128.load(rates + at);
    const old = f64x2.mul(f64x2.sub(one, rate), v128.load(kept + at));
    v128.store(out + at, f64x2.add(old, f64x2.mul(rate, v128.load(fresh + at))));
  }
}
