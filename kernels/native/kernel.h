#pragma once
#include <stdint.h>

/** A byte offset into the kernel heap, which each function is given as `heap`. */
typedef uint32_t Address;
#define AT(Type, address) ((Type *)(heap + (address)))

#ifdef _WIN32
#define PUBLIC __declspec(dllexport)
#else
#define PUBLIC
#endif

// Each file is built once for each kind of processor, whose VARIANT ends its functions' names.
#define JOIN(name, variant) name##_##variant
#define NAMED(name, variant) JOIN(name, variant)
#define EXPORT(name) PUBLIC void NAMED(name, VARIANT)
#define CALL(name, ...) NAMED(name, VARIANT)(heap, __VA_ARGS__)

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#define MIN(a, b) ((a) < (b) ? (a) : (b))
