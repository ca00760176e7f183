/**
 * Vectors of `Real`, as wide as the processor allows, up to eight lanes. A file defines BITS first,
 * and perhaps MOST_LANES. No result depends on the width.
 */
#pragma once
#include "kernel.h"

#ifdef __AVX512F__
#define REGISTER_BITS 512
#else
#define REGISTER_BITS 256
#endif

#ifndef MOST_LANES
#define MOST_LANES 8
#endif
#define LANES MIN(REGISTER_BITS / BITS, MOST_LANES)

#if BITS == 64
typedef double Real;
typedef uint64_t Word;
#else
typedef float Real;
typedef uint32_t Word;
#endif

#define VECTOR_OF(Type) Type __attribute__((ext_vector_type(LANES), aligned(4), may_alias))
typedef VECTOR_OF(Real) Vector;
typedef VECTOR_OF(Word) Words;

/** The states in a batch. */
enum { BATCH = 8 };

/** Vectors in eight values. */
enum { PARTS = 8 / LANES };
#define EACH_PART UNROLLED for (int part = 0; part < PARTS; part++)

/** a·b + c, rounded once. */
INLINE Vector madd(Vector a, Vector b, Vector c) {
  return __builtin_elementwise_fma(a, b, c);
}

/** `marked` where `mask` is set, and `other` elsewhere. */
INLINE Vector choose(Words mask, Vector marked, Vector other) {
  return (Vector)((mask & (Words)marked) | (~mask & (Words)other));
}
