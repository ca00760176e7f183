/**
 * Vectors of `Real`, as wide as the target allows, up to a slice. A file defines BITS and perhaps
 * MOST_LANES first. Every lane does the same arithmetic on every target, so they agree to the bit.
 */
#pragma once
#include "frame.h"

#if defined(__wasm__)
#define REGISTER_BITS 128
#elif defined(__AVX512F__)
#define REGISTER_BITS 512
#else
#define REGISTER_BITS 256
#endif

#ifndef MOST_LANES
#define MOST_LANES 8
#endif
#if REGISTER_BITS / BITS < MOST_LANES
#define LANES (REGISTER_BITS / BITS)
#else
#define LANES MOST_LANES
#endif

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
typedef VECTOR_OF(double) Doubles;
typedef VECTOR_OF(int32_t) Indices;

/** a·b + c. */
INLINE Vector madd(Vector a, Vector b, Vector c) {
#if !defined(__wasm__)
  return __builtin_elementwise_fma(a, b, c);
#elif BITS == 64
  return __builtin_wasm_relaxed_madd_f64x2(a, b, c);
#else
  return __builtin_wasm_relaxed_madd_f32x4(a, b, c);
#endif
}

/** The lesser in each lane. A NaN in `a` passes through. */
INLINE Vector lesser(Vector a, Vector b) {
  Words smaller = (Words)(b < a);
  return (Vector)((smaller & (Words)b) | (~smaller & (Words)a));
}

/** `value` in every lane, hidden from V8, which would rebuild a vector literal at each use. */
INLINE Vector constant(Real value) {
#ifdef __wasm__
  __asm__ volatile("" : "+r"(value));
#endif
  return value;
}

#ifdef __AVX512F__
// The processor takes indices as signed, so they count from the middle of the heap.
#define MIDDLE 0x80000000u
#define INDICES(addresses) (*(Indices *)(addresses) ^ (int32_t)MIDDLE)
#endif

#if defined(__AVX512F__) && BITS == 64 && LANES == 8
#define GATHER __builtin_ia32_gathersiv8df
#define SCATTER __builtin_ia32_scattersiv8df
#elif defined(__AVX512F__) && BITS == 32 && LANES == 8
#define GATHER __builtin_ia32_gather3siv8sf
#define SCATTER __builtin_ia32_scattersiv8sf
#endif

// Addresses are read two at a time: loads are the bottleneck, and Deno checks the bounds of each.
typedef uint64_t __attribute__((aligned(4), may_alias)) AddressPair;

INLINE Vector gather(char *heap, const Address *addresses) {
#ifdef GATHER
  return GATHER((Vector)0, heap + MIDDLE, INDICES(addresses), -1, 1);
#else
  Vector values;
  UNROLLED for (int lane = 0; lane < LANES; lane += 2) {
    AddressPair both = *(AddressPair *)(addresses + lane);
    values[lane] = *AT(Real, (Address)both);
    values[lane + 1] = *AT(Real, (Address)(both >> 32));
  }
  return values;
#endif
}

INLINE void scatter(char *heap, const Address *addresses, Vector values) {
#ifdef SCATTER
  SCATTER(heap + MIDDLE, -1, INDICES(addresses), values, 1);
#else
  UNROLLED for (int lane = 0; lane < LANES; lane += 2) {
    AddressPair both = *(AddressPair *)(addresses + lane);
    *AT(Real, (Address)both) = values[lane];
    *AT(Real, (Address)(both >> 32)) = values[lane + 1];
  }
#endif
}
