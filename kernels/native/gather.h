/** Moves a vector's lanes from and to byte offsets of their own, in a block below 2 GB. */
#pragma once
#include "lanes.h"

#ifdef FAST_GATHER

typedef VECTOR_OF(int32_t) Indices;

#if BITS == 64
#define GATHER __builtin_ia32_gathersiv8df
#define SCATTER __builtin_ia32_scattersiv8df
#else
#define GATHER __builtin_ia32_gather3siv8sf
#define SCATTER __builtin_ia32_scattersiv8sf
#endif

INLINE Vector gather(char *block, const uint32_t *offsets) {
  return GATHER((Vector)0, block, *(Indices *)offsets, -1, 1);
}

INLINE void scatter(char *block, const uint32_t *offsets, Vector values) {
  SCATTER(block, -1, *(Indices *)offsets, values, 1);
}

#else

// Loads are the bottleneck, so offsets are read two at a time.
typedef uint64_t __attribute__((aligned(4), may_alias)) OffsetPair;

INLINE Vector gather(char *block, const uint32_t *offsets) {
  Vector values;
  UNROLLED for (int lane = 0; lane < LANES; lane += 2) {
    const OffsetPair both = *(OffsetPair *)(offsets + lane);
    values[lane] = *(Real *)(block + (uint32_t)both);
    values[lane + 1] = *(Real *)(block + (both >> 32));
  }
  return values;
}

INLINE void scatter(char *block, const uint32_t *offsets, Vector values) {
  UNROLLED for (int lane = 0; lane < LANES; lane++) *(Real *)(block + offsets[lane]) = values[lane];
}

#endif
