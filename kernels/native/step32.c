#define BITS 32
#include "batch.h"

EXPORT(step32)(char *heap, Address frame, Address out) {
  step(heap, AT(Frame, frame), AT(Doubles, out));
}

EXPORT(stepBatch32)(char *heap, Address frame, Address from, Address to) {
  stepBatch(heap, AT(Frame, frame), AT(char, from), AT(char, to));
}
