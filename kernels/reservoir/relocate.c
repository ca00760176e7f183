#include "frame.h"

typedef Address __attribute__((ext_vector_type(4))) Addresses;

/** Turns `count` offsets at `at` into addresses. The block has room for a multiple of four. */
EXPORT(relocate)(char *heap, Address at, uint32_t count, Address base) {
  Addresses *offsets = AT(Addresses, at);
  for (const Addresses *end = offsets + (count + 3) / 4; offsets < end; offsets++) *offsets += base;
}
