// Each row is summed in four lanes, as in kernels/reservoir/readout.ts, to give the same bits.
#define BITS 64
#define MOST_LANES 4
#include "lanes.h"

enum { MOST_ROWS = 3 };

/** `rows` products, which share each load of the features. */
INLINE void multiply(
  const Vector *weights, const Vector *x, uint64_t pitch, int rows, double *out
) {
  Vector sums[MOST_ROWS] = {};
  for (const Vector *end = x + pitch; x < end; x++, weights++) {
    UNROLLED for (int row = 0; row < rows; row++) {
      sums[row] = madd(weights[row * pitch], *x, sums[row]);
    }
  }
  UNROLLED for (int row = 0; row < rows; row++) {
    out[row] = (sums[row][0] + sums[row][2]) + (sums[row][1] + sums[row][3]);
  }
}

/** out = weights · features, for rows of `stride` values, a multiple of four. */
EXPORT(readOut)(
  char *heap, Address weightsAt, Address featuresAt, uint32_t stride, uint32_t rows, Address to
) {
  const Vector *weights = AT(Vector, weightsAt), *features = AT(Vector, featuresAt);
  const uint32_t pitch = stride / LANES;
  double *out = AT(double, to);
  for (; rows >= MOST_ROWS; rows -= MOST_ROWS, out += MOST_ROWS, weights += MOST_ROWS * pitch) {
    multiply(weights, features, pitch, MOST_ROWS, out);
  }
  if (rows == 2) multiply(weights, features, pitch, 2, out);
  if (rows == 1) multiply(weights, features, pitch, 1, out);
}
