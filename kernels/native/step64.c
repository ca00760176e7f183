#define BITS 64
#include "step.h"

EXPORT(step64)(char *heap, Address frame, Address out) {
  step(heap, AT(Frame, frame), AT(Doubles, out));
}
