/** kernels/reservoir/step.ts, operation for operation, in the precision of BITS. */
#pragma once
#include "frame.h"
#include "gather.h"
#include "tanh.h"

typedef VECTOR_OF(double) Doubles;

/** tanh(W·r + W_in·u + b), a slice at a time. */
INLINE void activate(char *heap, const Frame *frame) {
  const Address *operands = AT(Address, frame->operands);
  const Vector *weights = AT(Vector, frame->weights);
  const Real *inputs = AT(Real, frame->working) + frame->sliceCount * SLICE;
  const Real *inputsEnd = inputs + frame->denseInputs;
  const Slice *slice = AT(Slice, frame->slices);
  for (const Slice *end = slice + frame->sliceCount; slice < end; slice++) {
    Vector sums[PARTS];
    EACH_PART sums[part] = weights[part];
    weights += PARTS;
    for (const Real *input = inputs; input < inputsEnd; input++, weights += PARTS) {
      EACH_PART sums[part] = madd(weights[part], *input, sums[part]);
    }
    for (uint32_t left = slice->length; left; left--, operands += SLICE, weights += PARTS) {
      EACH_PART sums[part] = madd(weights[part], gather(heap, operands + part * LANES), sums[part]);
    }
    EACH_PART sums[part] = tanhOf(sums[part]);
    EACH_PART scatter(heap, slice->results + part * LANES, sums[part]);
  }
}

/** out = keep·r + gain·f(W·r + W_in·u + b), in f64. `out` may be r itself. */
INLINE void step(char *heap, const Frame *frame, Doubles *out) {
  Vector *state = AT(Vector, frame->working), *f = AT(Vector, frame->activations);
  const Vector *end = f + frame->sliceCount * PARTS;
  if (BITS == 32) {
    const Doubles *wide = AT(Doubles, frame->vector);
    for (uint32_t at = 0, count = frame->vectorLength / LANES; at < count; at++) {
      state[at] = __builtin_convertvector(wide[at], Vector);
    }
  }
  activate(heap, frame);
  if (frame->squared) {
    const Words *marked = AT(Words, frame->squared);
    for (Vector *at = f; at < end; at++) *at = choose(*marked++, *at * *at, *at);
  }
  const Vector keep = (Real)frame->keep, gain = (Real)frame->gain;
  for (; f < end; f += PARTS, state += PARTS, out += PARTS) {
    EACH_PART out[part] = __builtin_convertvector(madd(keep, state[part], gain * f[part]), Doubles);
  }
}
