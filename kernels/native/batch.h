/** kernels/reservoir/batch.ts, operation for operation, in the precision of BITS. */
#pragma once
#include "step.h"

/** The rows that are summed together: four vectors hide the latency of a sum. */
enum { ROWS = 4 / PARTS };
#define EACH_ROW UNROLLED for (int row = 0; row < ROWS; row++)

/** What is the same for every node of a step. */
typedef struct {
  Vector keep, gain;
  const char *state, *squared;
  char *to;
  uint32_t activations;
} Blend;

INLINE void finishRows(const Blend *blend, const uint32_t *results, Vector sums[ROWS][PARTS]) {
  EACH_ROW EACH_PART sums[row][part] = tanhOf(sums[row][part]);
  if (blend->squared) {
    EACH_ROW EACH_PART {
      const Words marked = *(Word *)(blend->squared + (results[row] - blend->activations));
      sums[row][part] = choose(marked, sums[row][part] * sums[row][part], sums[row][part]);
    }
  }
  EACH_ROW {
    const uint64_t node = results[row] - blend->activations;
    const Vector *r = (Vector *)(blend->state + BATCH * node);
    Doubles *out = (Doubles *)(blend->to + BATCH * node * (64 / BITS));
    EACH_PART {
      const Vector next = madd(blend->keep, r[part], blend->gain * sums[row][part]);
      out[part] = __builtin_convertvector(next, Doubles);
    }
  }
}

/** As in the lone step, each tanh runs one turn late. */
INLINE void stepBatch(char *heap, const Frame *frame, char *from, char *to) {
  Vector *state = (Vector *)(from + BATCH * frame->working);
  if (BITS == 32) narrow((Doubles *)from, state, BATCH * frame->vectorLength);
  const Blend blend = {
    (Real)frame->keep, (Real)frame->gain, (char *)state,
    frame->squared ? AT(char, frame->squared) : 0, to, frame->activations,
  };
  const Vector *inputs = state + frame->sliceCount * SLICE * PARTS;
  const Vector *inputsEnd = inputs + frame->denseInputs * PARTS;
  const uint32_t *operands = AT(uint32_t, frame->operands), *results = 0;
  const Real *weights = AT(Real, frame->weights);
  Vector sums[ROWS][PARTS], earlier[ROWS][PARTS] = {};
  for (const Slice *slice = AT(Slice, frame->slices), *end = slice + frame->sliceCount; slice < end; slice++) {
    const uint32_t *stop = operands + slice->length * SLICE;
    const Real *first = weights;
    for (int top = 0; top < SLICE; top += ROWS) {
      weights = first;
      EACH_ROW EACH_PART sums[row][part] = weights[top + row];
      weights += SLICE;
      for (const Vector *u = inputs; u < inputsEnd; u += PARTS, weights += SLICE) {
        EACH_ROW EACH_PART sums[row][part] = madd(weights[top + row], u[part], sums[row][part]);
      }
      for (const uint32_t *at = operands; at < stop; at += SLICE, weights += SLICE) {
        EACH_ROW {
          const Vector *x = (Vector *)(from + (uint64_t)BATCH * at[top + row]);
          EACH_PART sums[row][part] = madd(weights[top + row], x[part], sums[row][part]);
        }
      }
      if (results) finishRows(&blend, results, earlier);
      EACH_ROW EACH_PART earlier[row][part] = sums[row][part];
      results = slice->results + top;
    }
    operands = stop;
  }
  finishRows(&blend, results, earlier);
}
