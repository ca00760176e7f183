// deno-lint-ignore-file verbatim-module-syntax -- AssemblyScript has no type-only imports.
/** The upper triangle of [Φ Y]ᵀ[Φ Y], and its Cholesky factor. */
import { gemm, syrk } from "./blas";
import { BLAS, Job, NATIVE } from "./job";
import { addGram } from "./native";
import { addInner, combineRows, pack, padded, ROW, unpack } from "./strips";
import { copyPanel } from "./vectors";

/** Columns whose strips stay in the second-level cache while the other strips pass. */
const GROUP: usize = 64;

/** Adds sign·AᵀA to this stage's rows. The scratch space holds A as strips, from `job.first` on. */
function addFromStrips(job: Job, sign: f64): void {
  const height = padded(job.rows);
  const strips = job.scratch - job.first * height * 8;
  for (let top = job.top; top < job.bottom; top += GROUP) {
    const bottom = min(top + GROUP, job.bottom);
    for (let j = top; j < job.width; j += 4) {
      const right = strips + j * height * 8;
      for (let i = top; i < bottom && i <= j; i += 4) {
        addInner(job.at(i, j), job.pitch, sign, strips + i * height * 8, right, height);
      }
    }
  }
}

/** The same through BLAS, for a row-major A. */
function addFromRows(job: Job, sign: f64, a: usize): void {
  const top = job.top, bottom = job.bottom, pitch = job.pitch;
  const left = a + top * 8, rest = job.width - bottom;
  syrk(bottom - top, job.rows, sign, left, job.at(top, top), pitch);
  if (!rest) return;
  const right = a + bottom * 8, c = job.at(top, bottom);
  gemm(true, bottom - top, rest, job.rows, sign, left, pitch, right, pitch, 1, c, pitch);
}

export function gramStage(job: Job): void {
  if (job.engine == BLAS) return addFromRows(job, 1, job.block);
  if (job.engine == NATIVE) return addGram(job, 1, job.stage == 0 ? job.block : 0);
  if (job.stage == 0) pack(job.scratch, job.block, job.pitch, job.rows, job.width);
  addFromStrips(job, 1);
}

/**
 * Finishes four rows of the factor in `tile`, given the diagonal tile of those rows, which may be
 * `tile` itself. Only the first `live` rows belong to features. A bad pivot leaves NaN or infinity.
 */
function eliminate(tile: usize, diagonal: usize, live: usize): void {
  for (let i: usize = 0; i < min<usize>(live, 4); i++) {
    const row = tile + i * ROW;
    for (let k: usize = 0; k < i; k++) {
      combineRows(row, 1, -load<f64>(diagonal + k * ROW + i * 8), tile + k * ROW);
    }
    const pivot = load<f64>(diagonal + i * (ROW + 8));
    combineRows(row, 1 / (tile == diagonal ? sqrt(pivot) : pivot), 0, row);
  }
}

/** Turns this stage's rows into rows of the Cholesky factor, and leaves them as strips too. */
function factorPanel(job: Job): void {
  const top = job.top, height = padded(job.rows), columns = job.width - top;
  pack(job.scratch, job.at(top, top), job.pitch, job.rows, columns);
  for (let j: usize = 0; j < columns; j += 4) {
    const strip = job.scratch + j * height * 8;
    for (let i: usize = 0; i < height && i <= j; i += 4) {
      const left = job.scratch + i * height * 8;
      addInner(strip + i * ROW, ROW, -1, left, strip, i);
      eliminate(strip + i * ROW, left + i * ROW, job.rows - i);
    }
  }
  unpack(job.scratch, job.at(top, top), job.pitch, job.rows, columns);
}

/** Job k factors panel k and then takes its share out of each later panel. */
export function choleskyStage(job: Job): void {
  if (job.ticket == 0) {
    copyPanel(job);
    for (let i = job.top; i < job.bottom; i++) {
      store<f64>(job.at(i, i), load<f64>(job.at(i, i)) + job.ridge);
    }
  }
  const panel = job.at(job.first, 0);
  if (job.top == job.first) factorPanel(job);
  else if (job.engine == BLAS) addFromRows(job, -1, panel);
  else if (job.engine == NATIVE) addGram(job, -1, job.top == job.first + job.panel ? panel : 0);
  else addFromStrips(job, -1);
}
