// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/**
 * YᵀΦ, where each column of Y is a product of a few vectors and is made only as it is needed.
 *
 * The block has the rows of Φ, and after them each vector's values for those rows, followed by
 * zeros up to a multiple of eight. `job.source` holds the number of factors in a product, and then
 * each product's factors as offsets into the block. Row p of `job.factor` has the sums of product p,
 * and ends with its own sum and sum of squares. `job.features` counts the products.
 */
import { gemm } from "./blas";
import { BLAS, Job, NATIVE } from "./job";
import { addProducts } from "./native";
import { addInner, pack, padded, ROW } from "./strips";

/** Writes two neighbouring products down two columns of a matrix, and adds to their totals. */
function multiplyOut(job: Job, product: usize, to: usize, pitch: usize): void {
  const depth = <usize> load<u32>(job.source), first = job.source + 4 + product * depth * 4;
  const second = first + depth * 4;
  let sums = f64x2.splat(0), squares = sums;
  for (let at = job.block, end = at + padded(job.rows) * 8; at < end; at += 16, to += 2 * pitch) {
    let left = f64x2.splat(1), right = left;
    for (let k: usize = 0; k < depth * 4; k += 4) {
      left = f64x2.mul(left, v128.load(at + load<u32>(first + k)));
      right = f64x2.mul(right, v128.load(at + load<u32>(second + k)));
    }
    const upper = v128.shuffle<f64>(left, right, 0, 2),
      lower = v128.shuffle<f64>(left, right, 1, 3);
    v128.store(to, upper);
    v128.store(to + pitch, lower);
    sums = f64x2.add(sums, f64x2.add(upper, lower));
    squares = f64x2.add(squares, f64x2.add(f64x2.mul(upper, upper), f64x2.mul(lower, lower)));
  }
  const totals = job.at(product + 1, 0) - 16, next = totals + job.pitch;
  v128.store(totals, f64x2.add(v128.load(totals), v128.shuffle<f64>(sums, squares, 0, 2)));
  v128.store(next, f64x2.add(v128.load(next), v128.shuffle<f64>(sums, squares, 1, 3)));
}

export function productsStage(job: Job): void {
  if (job.engine == NATIVE) return addProducts(job);
  const top = job.top, count = job.bottom - top, scratch = job.scratch;
  if (job.engine == BLAS) {
    const pitch = count * 8, out = job.at(top, 0);
    for (let i: usize = 0; i < count; i += 2) multiplyOut(job, top + i, scratch + i * 8, pitch);
    return gemm(
      true,
      count,
      job.width,
      job.rows,
      1,
      scratch,
      pitch,
      job.block,
      job.pitch,
      1,
      out,
      job.pitch,
    );
  }
  const height = padded(job.rows), strip = scratch + job.width * height * 8;
  if (job.stage == 0) pack(scratch, job.block, job.pitch, job.rows, job.width);
  for (let i = top; i < job.bottom; i += 4) {
    multiplyOut(job, i, strip, ROW);
    multiplyOut(job, i + 2, strip + 16, ROW);
    for (let j: usize = 0; j < job.width; j += 4) {
      addInner(job.at(i, j), job.pitch, 1, strip, scratch + j * height * 8, height);
    }
  }
}
