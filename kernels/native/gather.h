/** Moves a vector's lanes from and to addresses of their own. */
#pragma once
#include "lanes.h"

#ifdef FAST_GATHER

typedef VECTOR_OF(int32_t) Indices;
// The processor takes indices as signed, so they count from the middle of the heap.
#define MIDDLE 0x80000000u
#define INDICES(addresses) (*(Indices *)(addresses) ^ (int32_t)MIDDLE)

#if BITS == 64
#define GATHER __builtin_ia32_gathersiv8df
#define SCATTER __builtin_ia32_scattersiv8df
#else
#define GATHER __builtin_ia32_gather3siv8sf
#define SCATTER __builtin_ia32_scattersiv8sf
#endif

INLINE Vector gather(char *heap, const Address *addresses) {
  return GATHER((Vector)0, heap + MIDDLE, INDICES(addresses), -1, 1);
}

INLINE void scatter(char *heap, const Address *addresses, Vector values) {
  SCATTER(heap + MIDDLE, -1, INDICES(addresses), values, 1);
}

#else

// Loads are the bottleneck, so addresses are read two at a time.
typedef uint64_t __attribute__((aligned(4), may_alias)) AddressPair;

INLINE Vector gather(char *heap, const Address *addresses) {
  Vector values;
  UNROLLED for (int lane = 0; lane < LANES; lane += 2) {
    const AddressPair both = *(AddressPair *)(addresses + lane);
    values[lane] = *AT(Real, (Address)both);
    values[lane + 1] = *AT(Real, both >> 32);
  }
  return values;
}

INLINE void scatter(char *heap, const Address *addresses, Vector values) {
  UNROLLED for (int lane = 0; lane < LANES; lane++) *AT(Real, addresses[lane]) = values[lane];
}

#endif
