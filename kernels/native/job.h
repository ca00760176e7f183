/** A block of rows on its way into a factor. kernels/dense/job.ts describes each field. */
#pragma once
#include "kernel.h"

typedef struct {
  uint32_t scheduling[6], stage, queueing[3];
  Address factor, source, block, scratch;
  uint32_t rows, first, features, width, pitch, panel;
} Job;
