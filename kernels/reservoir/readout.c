// Each row is summed in four lanes on every target, so that the targets agree to the bit.
#define BITS 64
#define MOST_LANES 4
#include "lanes.h"

enum { PARTS = MOST_LANES / LANES, MOST_ROWS = 3 };

/** `rows` products, which share each load of the features. */
INLINE void multiply(const Vector *weights, const Vector *x, uint32_t pitch, int rows, double *out) {
  Vector sums[MOST_ROWS][PARTS] = {};
  for (const Vector *end = x + pitch; x < end; x += PARTS, weights += PARTS) {
    UNROLLED for (int row = 0; row < rows; row++) {
      UNROLLED for (int part = 0; part < PARTS; part++) {
        sums[row][part] = madd(weights[row * pitch + part], x[part], sums[row][part]);
      }
    }
  }
  UNROLLED for (int row = 0; row < rows; row++) {
    const Vector low = sums[row][0], high = sums[row][PARTS - 1];
    out[row] = (low[0] + high[LANES - 2]) + (low[1] + high[LANES - 1]);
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
