// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/** Updates the triangular factor R of [Φ Y] with a block of rows, one panel of columns a stage. */
import { gemm } from "./blas";
import { BLAS, Job, NATIVE } from "./job";
import { reflect as reflectNatively } from "./native";
import { extendProduct, factorStrip, reflectStrip, TILE } from "./reflectors";
import { addInner, pack, padded, ROW, unpack } from "./strips";
import { addScaled, clear, copy, copyPanel } from "./vectors";

/**
 * The multiplications in one BLAS call. Below a million, OpenBLAS does not repack its operands, and
 * the part of the block that is read twice in a row stays in cache.
 */
const CALL_SIZE: usize = 900000;

// The scratch space starts with two spare tiles and one L tile for each strip of the panel.
function tileOf(job: Job, column: usize): usize {
  return job.scratch + 2 * TILE + column * ROW;
}

/** Factors the panel, whose strips start at `strips`, and reflects the columns before `end`. */
function reflectStrips(job: Job, strips: usize, height: usize, rows: usize, end: usize): void {
  const top = job.top, size = job.bottom - top, pitch = job.pitch, temp = job.scratch;
  for (let j: usize = 0; j < end - top; j += 4) {
    const strip = strips + j * height * 8;
    for (let i: usize = 0; i < min(j, size); i += 4) {
      const v = strips + i * height * 8;
      reflectStrip(strip, rows, job.at(top + i, top + j), pitch, v, tileOf(job, i), temp);
    }
    if (j < size) factorStrip(strip, rows, job.at(top + j, top + j), pitch, tileOf(job, j), temp);
  }
}

/** Builds the L of the whole panel. `products` has room for four of its rows. */
function joinReflectors(job: Job, strips: usize, height: usize, l: usize, products: usize): void {
  const size = job.bottom - job.top;
  for (let j: usize = 0; j < size; j += 4) {
    const strip = strips + j * height * 8;
    clear(products, 4 * size);
    for (let i: usize = 0; i <= j; i += 4) {
      addInner(products + i * 8, size * 8, 1, strip, strips + i * height * 8, height);
    }
    for (let k: usize = 0; k < 4; k++) {
      const tau = load<f64>(tileOf(job, j) + k * (ROW + 8));
      extendProduct(l, size, j + k, tau, products + k * size * 8);
    }
  }
}

/** Factors the panel as strips, and leaves the columns to its right to BLAS. */
function reflectWithBlas(job: Job, rows: usize): void {
  const top = job.top, bottom = job.bottom, pitch = job.pitch;
  const size = bottom - top, rest = job.width - bottom, height = padded(rows);
  const strips = tileOf(job, job.panel);
  // A few outputs beside the last panel are not worth three calls.
  const end = job.stage + 1 == job.endStage && rest <= size ? job.width : bottom;
  pack(strips, job.block + top * 8, pitch, rows, end - top);
  reflectStrips(job, strips, height, height, end);
  if (end == job.width) return;

  const v = strips + size * height * 8, l = v + size * height * 8;
  const sums = l + size * size * 8;
  joinReflectors(job, strips, height, l, sums);
  unpack(strips, v, size * 8, rows, size);
  const parts = (rest * rows * size + CALL_SIZE - 1) / CALL_SIZE;
  const step = ((rest + parts - 1) / parts + 7) & ~7;
  for (let left = bottom; left < job.width; left += step) {
    const columns = min(step, job.width - left), line = columns * 8;
    const b = job.block + left * 8, w = sums + size * line;
    for (let i: usize = 0; i < size; i++) copy(sums + i * line, job.at(top + i, left), columns);
    gemm(true, size, columns, rows, 1, v, size * 8, b, pitch, 1, sums, line);
    gemm(false, size, columns, size, 1, l, size * 8, sums, line, 0, w, line);
    for (let i: usize = 0; i < size; i++) {
      addScaled(job.at(top + i, left), -1, w + i * line, columns);
    }
    gemm(false, rows, columns, size, -1, v, size * 8, w, line, 1, b, pitch);
  }
}

/** Only the first `rows` rows of the block are non-zero in this panel. */
function reflect(job: Job, rows: usize): void {
  if (job.engine == NATIVE) return reflectNatively(job, rows);
  if (job.engine == BLAS) return reflectWithBlas(job, rows);
  const strips = tileOf(job, job.panel), height = padded(job.rows), first = job.first;
  if (job.top == first) pack(strips, job.block + first * 8, job.pitch, job.rows, job.width - first);
  reflectStrips(job, strips + (job.top - first) * height * 8, height, padded(rows), job.width);
}

export function qrStage(job: Job): void {
  reflect(job, job.rows);
}

/** Folds some rows of √λ·I into a copy of R. All of them together take ⅔n³ operations. */
export function qrRidgeStage(job: Job): void {
  const first = job.first;
  if (job.ticket == 0) copyPanel(job);
  if (job.top == first) {
    for (let i: usize = 0; i < job.rows; i++) {
      const row = job.block + i * job.pitch + first * 8;
      clear(row, job.width - first);
      store<f64>(row + i * 8, sqrt(job.ridge));
    }
  }
  reflect(job, min(job.rows, job.bottom - first));
}
