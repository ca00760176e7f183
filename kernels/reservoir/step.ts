// out = keep·r + gain·f(W·r + W_in·u + b). `out` may be r itself.
// deno-lint-ignore verbatim-module-syntax -- AssemblyScript has no `import type`
import { Frame } from "./frame";
import { sparseProduct32, sparseProduct64 } from "./sparse";
import { tanh32, tanh64 } from "./tanh";

/** Adds the bias and the dense inputs to the sums, 64 bytes of nodes at a time. */
function addDrive<T>(frame: Frame): void {
  const nodeBytes = <usize> frame.slices * 8 * sizeof<T>();
  const inputs = frame.working + nodeBytes;
  const inputsEnd = inputs + <usize> frame.denseInputs * sizeof<T>();
  let drive = frame.drive;
  for (let sums = frame.sums, end = sums + nodeBytes; sums < end; sums += 64) {
    let a = v128.add<T>(v128.load(sums, 0), v128.load(drive, 0));
    let b = v128.add<T>(v128.load(sums, 16), v128.load(drive, 16));
    let c = v128.add<T>(v128.load(sums, 32), v128.load(drive, 32));
    let d = v128.add<T>(v128.load(sums, 48), v128.load(drive, 48));
    drive += 64;
    for (let input = inputs; input < inputsEnd; input += sizeof<T>(), drive += 64) {
      const u = v128.load_splat<T>(input);
      a = v128.relaxed_madd<T>(v128.load(drive, 0), u, a);
      b = v128.relaxed_madd<T>(v128.load(drive, 16), u, b);
      c = v128.relaxed_madd<T>(v128.load(drive, 32), u, c);
      d = v128.relaxed_madd<T>(v128.load(drive, 48), u, d);
    }
    v128.store(sums, a, 0);
    v128.store(sums, b, 16);
    v128.store(sums, c, 32);
    v128.store(sums, d, 48);
  }
}

/** Replaces each of `bytes` worth of values at `from` by its tanh, at `to`. */
export function vectorTanh64(from: usize, to: usize, bytes: usize, constants: usize): void {
  for (const end = from + bytes; from < end; from += 16, to += 16) {
    v128.store(to, tanh64(v128.load(from), constants));
  }
}

function squareMarked<T>(values: usize, mask: usize, bytes: usize): void {
  for (const end = values + bytes; values < end; values += 16, mask += 16) {
    const value = v128.load(values);
    v128.store(values, v128.bitselect(v128.mul<T>(value, value), value, v128.load(mask)));
  }
}

export function step64(frame: Frame, out: usize): void {
  const bytes = <usize> frame.slices * 64;
  let sums = frame.sums;
  sparseProduct64(frame);
  addDrive<f64>(frame);
  const plain = frame.keep == 0 && frame.gain == 1;
  const activations = plain ? out : sums;
  vectorTanh64(sums, activations, bytes, frame.constants);
  if (frame.squared) squareMarked<f64>(activations, frame.squared, bytes);
  if (plain) return;
  const keep = f64x2.splat(frame.keep), gain = f64x2.splat(frame.gain);
  for (let r = frame.vector, end = r + bytes; r < end; r += 32, sums += 32, out += 32) {
    const first = f64x2.mul(gain, v128.load(sums, 0)),
      second = f64x2.mul(gain, v128.load(sums, 16));
    v128.store(out, f64x2.relaxed_madd(keep, v128.load(r, 0), first), 0);
    v128.store(out, f64x2.relaxed_madd(keep, v128.load(r, 16), second), 16);
  }
}

/** The same in f32. The state is kept widened, so everything after the step is shared. */
export function step32(frame: Frame, out: usize): void {
  const bytes = <usize> frame.slices * 32;
  const constants = frame.constants;
  const vectorEnd = frame.vector + <usize> frame.vectorLength * 8;
  for (let from = frame.vector, to = frame.working; from < vectorEnd; from += 16, to += 8) {
    v128.store64_lane(to, f32x4.demote_f64x2_zero(v128.load(from)), 0);
  }
  sparseProduct32(frame);
  addDrive<f32>(frame);
  let sums = frame.sums;
  for (let at = sums; at < sums + bytes; at += 16) v128.store(at, tanh32(v128.load(at), constants));
  if (frame.squared) squareMarked<f32>(sums, frame.squared, bytes);
  const keep = f32x4.splat(<f32> frame.keep), gain = f32x4.splat(<f32> frame.gain);
  for (let r = frame.working, end = r + bytes; r < end; r += 16, sums += 16, out += 32) {
    const next = f32x4.relaxed_madd(keep, v128.load(r), f32x4.mul(gain, v128.load(sums)));
    v128.store(out, f64x2.promote_low_f32x4(next), 0);
    v128.store(out, f64x2.promote_low_f32x4(v128.shuffle<f64>(next, next, 1, 1)), 16);
  }
}
