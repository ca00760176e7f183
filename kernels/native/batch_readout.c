/** kernels/reservoir/batch_readout.ts, with all four partial sums in registers. */
#define BITS 64
#include "lanes.h"

enum { MOST_ROWS = 3, SUMS = 4 };
#define ENTRY(offset) ((Vector *)(block + (uint64_t)BATCH * (offset)))

EXPORT(multiplyBatch)(char *heap, Address blockAt, Address products, uint32_t count) {
  char *block = AT(char, blockAt);
  for (const uint32_t *at = AT(uint32_t, products); count--; at += 3) {
    EACH_PART ENTRY(at[2])[part] = ENTRY(at[0])[part] * ENTRY(at[1])[part];
  }
}

/** `rows` products, which share each load of the features. */
INLINE void multiply(
  const double *weights, char *block, const uint32_t *places, uint64_t stride, int rows, Vector *out
) {
  for (int part = 0; part < PARTS; part++) {
    Vector sums[MOST_ROWS][SUMS] = {};
    for (uint64_t at = 0; at < stride; at += SUMS) {
      UNROLLED for (int k = 0; k < SUMS; k++) {
        const Vector x = ENTRY(places[at + k])[part];
        UNROLLED for (int row = 0; row < rows; row++) {
          sums[row][k] = madd(weights[row * stride + at + k], x, sums[row][k]);
        }
      }
    }
    UNROLLED for (int row = 0; row < rows; row++) {
      out[row * PARTS + part] = (sums[row][0] + sums[row][2]) + (sums[row][1] + sums[row][3]);
    }
  }
}

EXPORT(readOutBatch)(
  char *heap, Address weightsAt, Address blockAt, Address placesAt, uint32_t stride, uint32_t rows,
  Address to
) {
  const double *weights = AT(double, weightsAt);
  const uint32_t *places = AT(uint32_t, placesAt);
  char *block = AT(char, blockAt);
  Vector *out = AT(Vector, to);
  for (; rows >= MOST_ROWS; rows -= MOST_ROWS, out += MOST_ROWS * PARTS) {
    multiply(weights, block, places, stride, MOST_ROWS, out);
    weights += MOST_ROWS * stride;
  }
  if (rows == 2) multiply(weights, block, places, stride, 2, out);
  if (rows == 1) multiply(weights, block, places, stride, 1, out);
}
