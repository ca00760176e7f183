/** The step of a batch, whose layout kernels/reservoir/batch.ts describes. `to` is not `from`. */
#pragma once
#include "step.h"

/** The rows that are summed together: eight vectors keep every multiplier busy. */
enum { ROWS = SLICE / PARTS };
#define EACH_ROW UNROLLED for (int row = 0; row < ROWS; row++)

/** Where the next slice's numbers are. */
typedef struct {
  const uint32_t *operands;
  const Real *weights;
} Cursor;

/** W·r + W_in·u + b for a slice of `length` entries in each row. */
INLINE Cursor sumSlice(
  Cursor next, uint64_t length, const char *block, const Vector *inputs, const Vector *inputsEnd,
  Vector *z
) {
  const uint32_t *stop = next.operands + length * SLICE;
  const Real *w;
  for (int top = 0; top < SLICE; top += ROWS) {
    Vector sums[ROWS][PARTS];
    w = next.weights;
    EACH_ROW EACH_PART sums[row][part] = w[top + row];
    w += SLICE;
    for (const Vector *u = inputs; u < inputsEnd; u += PARTS, w += SLICE) {
      EACH_ROW EACH_PART sums[row][part] = madd(w[top + row], u[part], sums[row][part]);
    }
    for (const uint32_t *at = next.operands; at < stop; at += SLICE, w += SLICE) {
      EACH_ROW {
        const Vector *x = (Vector *)(block + (uint64_t)BATCH * at[top + row]);
        EACH_PART sums[row][part] = madd(w[top + row], x[part], sums[row][part]);
      }
    }
    EACH_ROW EACH_PART *z++ = sums[row][part];
  }
  return (Cursor){stop, w};
}

/** tanh is one long chain of operations. Taken in two halves, more of them overlap. */
INLINE void stepBatch(char *heap, const Frame *frameAt, char *from, char *to) {
  const Frame frame = *frameAt;
  Vector *state = (Vector *)(from + BATCH * frame.working);
  if (BITS == 32) narrow((Doubles *)from, state, BATCH * frame.vectorLength);
  const Vector keep = (Real)frame.keep, gain = (Real)frame.gain;
  const Vector *inputs = state + frame.sliceCount * SLICE * PARTS;
  Cursor next = {AT(uint32_t, frame.operands), AT(Real, frame.weights)};
  _Alignas(64) Vector z[SLICE * PARTS];
  _Alignas(64) Reduced reduced[SLICE * PARTS];
  const Slice *slice = AT(Slice, frame.slices);
  for (const Slice *end = slice + frame.sliceCount; slice < end; slice++) {
    next = sumSlice(next, slice->length, from, inputs, inputs + frame.denseInputs * PARTS, z);
    UNROLLED for (int at = 0; at < SLICE * PARTS; at++) reduced[at] = reduce(z[at]);
    for (int row = 0; row < SLICE; row++) {
      const uint64_t node = slice->results[row] - frame.activations;
      const Vector *r = (Vector *)((char *)state + BATCH * node);
      Doubles *out = (Doubles *)(to + BATCH * node * (64 / BITS));
      EACH_PART {
        Vector f = tanhOf(z[row * PARTS + part], reduced[row * PARTS + part]);
        if (frame.squared) f = choose(*AT(Word, frame.squared + node), f * f, f);
        out[part] = __builtin_convertvector(madd(keep, r[part], gain * f), Doubles);
      }
    }
  }
}
