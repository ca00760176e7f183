/**
 * A loaded reservoir. kernels/reservoir/frame.ts describes each field. Here, operands and results
 * are offsets from `vector`, as the processor's gathers cannot reach the whole heap.
 */
#pragma once
#include "kernel.h"

enum { SLICE = 8 };

/** Eight rows of W that are stepped together. */
typedef struct {
  /** Entries in each row, padding included. */
  uint32_t length;
  /** Where each row's activation goes. */
  uint32_t results[SLICE];
} Slice;

/** The features left[i]·right[i], or left[i]·right[0] if `stride` is 0. */
typedef struct {
  uint32_t count;
  Address left, right;
  uint32_t stride;
} Run;

typedef struct {
  double keep, gain;
  uint32_t sliceCount;
  Address slices, operands, weights;
  uint32_t denseInputs;
  Address squared, vector;
  uint32_t vectorLength;
  Address working, activations, constants, runs;
  uint32_t runCount;
  Address pairs;
  uint32_t pairCount;
} Frame;
