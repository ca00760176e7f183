/** kernels/reservoir/step.ts, operation for operation, in the precision of BITS. */
#pragma once
#include "frame.h"
#include "gather.h"
#include "tanh.h"

typedef VECTOR_OF(double) Doubles;

/** Inputs that stay in registers. The vector always has room for so many. */
enum { HELD_INPUTS = 4 };

INLINE void finish(char *block, const Slice *slice, const Vector sums[PARTS], int withTanh) {
  EACH_PART {
    const Vector z = sums[part];
    scatter(block, slice->results + part * LANES, withTanh ? tanhOf(z, reduce(z)) : z);
  }
}

/**
 * tanh(W·r + W_in·u + b), a slice at a time. Each tanh runs one slice late: its sums are ready by
 * then, so it does not fill the processor's queue while it waits for the gathers.
 */
INLINE void activate(char *heap, const Frame *frame, int withTanh) {
  char *block = AT(char, frame->vector);
  const uint32_t *operands = AT(uint32_t, frame->operands);
  const Vector *weights = AT(Vector, frame->weights);
  const Real *inputs = AT(Real, frame->working) + frame->sliceCount * SLICE;
  const uint32_t denseInputs = frame->denseInputs;
  Vector held[HELD_INPUTS];
  UNROLLED for (int at = 0; at < HELD_INPUTS; at++) held[at] = inputs[at];
  const Slice *first = AT(Slice, frame->slices), *end = first + frame->sliceCount;
  Vector sums[PARTS], earlier[PARTS] = {};
  for (const Slice *slice = first; slice < end; slice++) {
    EACH_PART sums[part] = *weights++;
    UNROLLED for (int at = 0; at < HELD_INPUTS; at++) {
      if (at < denseInputs) EACH_PART sums[part] = madd(*weights++, held[at], sums[part]);
    }
    for (const Real *input = inputs + HELD_INPUTS; input < inputs + denseInputs; input++) {
      EACH_PART sums[part] = madd(*weights++, *input, sums[part]);
    }
    for (const uint32_t *stop = operands + slice->length * SLICE; operands < stop;) {
      EACH_PART {
        sums[part] = madd(*weights++, gather(block, operands), sums[part]);
        operands += LANES;
      }
    }
    if (slice > first) finish(block, slice - 1, earlier, withTanh);
    EACH_PART earlier[part] = sums[part];
  }
  finish(block, end - 1, earlier, withTanh);
}

INLINE void narrow(const Doubles *from, Vector *to, uint64_t count) {
  for (uint64_t at = 0; at < count / LANES; at++) {
    to[at] = __builtin_convertvector(from[at], Vector);
  }
}

/** out = keep·r + gain·f(W·r + W_in·u + b), in f64. `out` may be r itself. */
INLINE void step(char *heap, const Frame *frame, Doubles *out) {
  Vector *state = AT(Vector, frame->working), *f = AT(Vector, frame->activations);
  const Vector *end = f + frame->sliceCount * PARTS;
  if (BITS == 32) narrow(AT(Doubles, frame->vector), state, frame->vectorLength);
  activate(heap, frame, 1);
  if (frame->squared) {
    const Words *marked = AT(Words, frame->squared);
    for (Vector *at = f; at < end; at++) *at = choose(*marked++, *at * *at, *at);
  }
  const Vector keep = (Real)frame->keep, gain = (Real)frame->gain;
  while (f < end) {
    UNROLLED for (int at = 0; at < 2 * PARTS; at++) {
      *out++ = __builtin_convertvector(madd(keep, *state++, gain * *f++), Doubles);
    }
  }
}
