// Each row is summed in four lanes, as in kernels/reservoir/readout.ts, to give the same bits.
#define BITS 64
#define MOST_LANES 4
#include "lanes.h"

enum { MOST_ROWS = 3 };

/** `length` vectors: the first `split` are read from `head`, and the rest from `tail`. */
typedef struct {
  const Vector *head, *tail;
  uint64_t split, length;
} Features;

/** `rows` products, which share each load of the features. */
INLINE void multiply(const Vector *weights, Features x, int rows, double *out) {
  Vector sums[MOST_ROWS] = {};
  uint64_t at = 0;
  UNROLLED for (int half = 0; half < 2; half++) {
    for (; at < (half ? x.length : x.split); at++) {
      UNROLLED for (int row = 0; row < rows; row++) {
        sums[row] = madd(weights[row * x.length + at], (half ? x.tail : x.head)[at], sums[row]);
      }
    }
  }
  UNROLLED for (int row = 0; row < rows; row++) {
    out[row] = (sums[row][0] + sums[row][2]) + (sums[row][1] + sums[row][3]);
  }
}

/** `readOut`, with the first `headLength` features, a multiple of four, taken from `head`. */
EXPORT(readOutSplit)(
  char *heap, Address weightsAt, Address head, uint32_t headLength, Address features,
  uint32_t stride, uint32_t rows, Address to
) {
  const Features x = {AT(Vector, head), AT(Vector, features), headLength / LANES, stride / LANES};
  const Vector *weights = AT(Vector, weightsAt);
  double *out = AT(double, to);
  for (; rows >= MOST_ROWS; rows -= MOST_ROWS, out += MOST_ROWS, weights += MOST_ROWS * x.length) {
    multiply(weights, x, MOST_ROWS, out);
  }
  if (rows == 2) multiply(weights, x, 2, out);
  if (rows == 1) multiply(weights, x, 1, out);
}

/** out = weights · features, for rows of `stride` values, a multiple of four. */
EXPORT(readOut)(
  char *heap, Address weights, Address features, uint32_t stride, uint32_t rows, Address to
) {
  CALL(readOutSplit, weights, features, 0, features, stride, rows, to);
}
