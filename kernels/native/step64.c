#define BITS 64
#include "batch.h"

EXPORT(step64)(char *heap, Address frame, Address out) {
  step(heap, AT(Frame, frame), AT(Doubles, out));
}

/** Leaves z itself among the activations, for a node's own equations. */
EXPORT(sum64)(char *heap, Address frame) {
  activate(heap, AT(Frame, frame), 0);
}

EXPORT(stepBatch64)(char *heap, Address frame, Address from, Address to) {
  stepBatch(heap, AT(Frame, frame), AT(char, from), AT(char, to));
}

EXPORT(mix)(char *heap, Address out, Address kept, Address fresh, Address rates, uint32_t count) {
  for (uint64_t at = 0; at < count / LANES; at++) {
    const Vector rate = AT(Vector, rates)[at];
    AT(Vector, out)[at] = (1 - rate) * AT(Vector, kept)[at] + rate * AT(Vector, fresh)[at];
  }
}
