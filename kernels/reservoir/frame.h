#pragma once
#include <stdint.h>

/** A byte offset into the kernel heap. */
typedef uint32_t Address;

// WebAssembly has the heap at address 0. Native code is told where it is, and is built once for
// each kind of processor, whose VARIANT ends its functions' names.
#ifdef __wasm__
#define AT(Type, address) ((Type *)(address))
#define EXPORT(name) __attribute__((export_name(#name))) void name
#else
#define AT(Type, address) ((Type *)(heap + (address)))
#define JOIN(name, variant) name##_##variant
#define NAMED(name, variant) JOIN(name, variant)
#define EXPORT(name) void NAMED(name, VARIANT)
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")

enum { SLICE = 8 };

/** Eight rows of W that are stepped together. */
typedef struct {
  /** Entries in each row, padding included. */
  uint32_t length;
  /** Where each row's activation goes. */
  Address results[SLICE];
} Slice;

/** The features left[i]·right[i], or left[i]·right[0] if `stride` is 0. */
typedef struct {
  uint32_t count;
  Address left, right;
  uint32_t stride;
} Run;

/**
 * One loaded reservoir, in the order that src/models/engine/unit.ts writes it. Nodes are padded to
 * a multiple of 16.
 */
typedef struct {
  /** The step gives keep·r + gain·f(z). */
  double keep, gain;
  uint32_t sliceCount;
  Address slices;
  /** For each slice and entry position, the addresses of eight operands. */
  Address operands;
  /** For each slice: eight biases, eight weights for each dense input, and eight for each entry. */
  Address weights;
  uint32_t denseInputs;
  /** A lane mask of the nodes that square their activation, or 0. */
  Address squared;
  /** [r, u, 1] in f64. */
  Address vector;
  uint32_t vectorLength;
  /** The same in the working precision; in f64 it is `vector` itself. */
  Address working;
  /** f(z), in the working precision. */
  Address activations;
  Address runs;
  uint32_t runCount;
  /** Address pairs for features that form no long runs. */
  Address pairs;
  uint32_t pairCount;
} Frame;
