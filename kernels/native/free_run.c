/** Many steps of one reservoir, which saves the calls from JavaScript, and the time to compile it. */
#include "frame.h"

EXPORT(step64)(char *heap, Address frame, Address out);
EXPORT(step32)(char *heap, Address frame, Address out);
EXPORT(writeFeaturesAfter)(char *heap, Address frame, Address to, uint32_t skipped);
EXPORT(readOutSplit)(
  char *heap, Address weights, Address head, uint32_t headLength, Address features,
  uint32_t stride, uint32_t rows, Address to
);

/** In the order that src/models/engine/loaded_reservoir.ts writes it. */
typedef struct {
  Address frame, weights, features;
  uint32_t stride, outputCount;
  /** A row of outputs for each step. */
  Address outputs;
  uint32_t inputCount;
  /** For each input, the output that it continues, or −1. */
  Address sources;
} Loop;

/** How many features, in whole fours, are r itself and so need not be written out. */
INLINE uint32_t plainFeatures(char *heap, const Frame *frame, uint32_t inputCount) {
  const Run *run = AT(Run, frame->runs);
  const Address one = frame->vector + sizeof(double) * (frame->sliceCount * SLICE + inputCount);
  const int plain = frame->runCount && run->left == frame->vector && run->right == one;
  return plain && run->stride == 0 ? run->count & ~3 : 0;
}

INLINE void advance(char *heap, Address frameAt) {
  const Frame *frame = AT(Frame, frameAt);
  if (frame->working == frame->vector) CALL(step64, frameAt, frame->vector);
  else CALL(step32, frameAt, frame->vector);
}

/** Reads `steps` rows of `width` inputs, and writes φ after each, `pitch` bytes apart. */
EXPORT(drive)(
  char *heap, Address frameAt, Address rows, uint32_t width, uint32_t steps, Address out,
  uint32_t pitch
) {
  const Frame *frame = AT(Frame, frameAt);
  double *inputs = AT(double, frame->vector) + frame->sliceCount * SLICE;
  for (const double *row = AT(double, rows); steps--; out += pitch) {
    for (uint32_t at = 0; at < width; at++) inputs[at] = *row++;
    advance(heap, frameAt);
    CALL(writeFeaturesAfter, frameAt, out, 0);
  }
}

EXPORT(runFree)(char *heap, Address loopAt, uint32_t steps) {
  const Loop loop = *AT(Loop, loopAt);
  const Frame *frame = AT(Frame, loop.frame);
  const int32_t *sources = AT(int32_t, loop.sources);
  const uint32_t plain = plainFeatures(heap, frame, loop.inputCount);
  double *inputs = AT(double, frame->vector) + frame->sliceCount * SLICE;
  for (Address row = loop.outputs; steps--; row += loop.outputCount * sizeof(double)) {
    CALL(writeFeaturesAfter, loop.frame, loop.features, plain);
    CALL(
      readOutSplit, loop.weights, frame->vector, plain, loop.features, loop.stride,
      loop.outputCount, row
    );
    for (uint32_t at = 0; at < loop.inputCount; at++) {
      if (sources[at] >= 0) inputs[at] = AT(double, row)[sources[at]];
    }
    advance(heap, loop.frame);
  }
}
