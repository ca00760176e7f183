#define BITS 32
#include "step.h"

EXPORT(step32)(char *heap, Address frame, Address out) {
  step(heap, AT(Frame, frame), AT(Doubles, out));
}
