/**
 * A stage of the QR update, as in kernels/dense/qr.ts, with eight reflectors to a strip. Their
 * vectors stay unscaled: the strip U and the diagonal D give I − [I; U·D]·L·[I; U·D]ᵀ.
 */
#include "strips.h"

/** A column with a smaller sum of squares counts as zero, which keeps clear of underflow. */
#define NEGLIGIBLE 1e-280
/** In a panel; src/linalg/least_squares/layout.ts keeps within it. */
enum { MOST_STRIPS = 6 };

typedef struct {
  Row l[STRIP];
  double scale[STRIP];
  /** Fewer than eight in the factor's last strip, whose other lanes are outputs. */
  int count;
} Reflectors;

INLINE Row maddRow(Row a, Row b, Row c) {
  return __builtin_elementwise_fma(a, b, c);
}

/** Adds column j times `add` to the strip, and gives the products of column `next` with it. */
INLINE Row sweep(Row *row, uint64_t rows, int j, Row add, int next) {
  const double addToNext = add[next];
  Row sums[4] = {};
  for (const Row *end = row + rows; row < end; row += 4) {
    UNROLLED for (int k = 0; k < 4; k++) {
      const double *entries = (double *)(row + k);
      const Row x = entries[j], y = maddRow(x, addToNext, entries[next]);
      row[k] = maddRow(x, add, row[k]);
      sums[k] = maddRow(y, row[k], sums[k]);
    }
  }
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/** Folds a strip into the diagonal of the factor, and leaves U in its place. */
static void factorStrip(const Stage *stage, Row *u, uint64_t rows, uint64_t strip, Reflectors *h) {
  h->count = MIN(STRIP, stage->height - strip * STRIP);
  EACH_COLUMN h->l[i] = h->scale[i] = 0;
  Row *r = stage->factor + strip * STRIP * stage->pitch + strip;
  Row sums = sweep(u, rows, 0, 0, 0);
  for (int j = 0; j < h->count; j++, r += stage->pitch) {
    const double alpha = (*r)[j], squares = sums[j];
    double beta = alpha, tau = 0, scale = 0;
    if (!(squares < NEGLIGIBLE)) {
      beta = -__builtin_copysign(__builtin_sqrt(alpha * alpha + squares), alpha);
      tau = (beta - alpha) / beta;
      scale = 1 / (alpha - beta);
    }
    sums *= scale;
    const Row lanes = {0, 1, 2, 3, 4, 5, 6, 7};
    const Row w = lanes > j ? tau * (*r + sums) : 0;
    *r = lanes == j ? beta : *r - w;
    Row l = lanes == j ? tau : (Row)0;
    for (int i = 0; i < j; i++) l = maddRow(-tau * sums[i] * h->scale[i], h->l[i], l);
    h->l[j] = l;
    h->scale[j] = scale;
    if (j + 1 < STRIP) sums = sweep(u, rows, j, -w * scale, j + 1);
  }
}

/** Applies the reflectors of the stage's strips before `end` to a tile, and to R above it. */
INLINE void reflectTile(
  const Stage *stage, Strip *band, uint64_t rows, const Reflectors *h, uint64_t end,
  uint64_t at, int count
) {
  for (uint64_t strip = stage->top; strip < end; strip++, h++) {
    Vector w[STRIP][TILE];
    prefetchTile(stage, strip, at, count);
    inner(w, band[strip], band, rows, at, count);
    EACH_COLUMN EACH_VECTOR {
      w[i][v] = i < h->count ? madd(h->scale[i], w[i][v], factorRow(stage, strip, i)[at + v]) : 0;
    }
    UNROLLED for (int i = STRIP - 1; i >= 0; i--) {
      const double *l = (double *)(h->l + i);
      EACH_VECTOR {
        Vector sum = l[i] * w[i][v];
        UNROLLED for (int k = 0; k < i; k++) sum = madd(l[k], w[k][v], sum);
        if (i < h->count) factorRow(stage, strip, i)[at + v] -= sum;
        w[i][v] = sum * -h->scale[i];
      }
    }
    EACH_GROUP for (uint64_t row = 0; row < rows; row++) {
      const double *u = (double *)(band[strip] + row);
      Vector sums[TILE];
      EACH_VECTOR sums[v] = *vectorOf(band, row, at + v);
      EACH_MEMBER {
        EACH_VECTOR sums[v] = madd(u[i], w[i][v], sums[v]);
        EACH_VECTOR PIN(sums[v]);
      }
      EACH_VECTOR *vectorOf(band, row, at + v) = sums[v];
    }
  }
}

/** Only the first `live` rows of the block are non-zero in this panel. */
EXPORT(reflect)(char *heap, Address jobAt, uint32_t live) {
  const Job *job = AT(Job, jobAt);
  const Stage stage = stageOf(heap, job);
  if (stage.top * STRIP == job->first) pack(&stage, AT(Row, job->block), job->rows, stage.top);
  Reflectors panel[MOST_STRIPS];
  for (uint64_t top = 0; top < live; top += BAND) {
    Strip *band = stage.strips + top / BAND * stage.width;
    const uint64_t rows = padded(MIN(BAND, live - top));
    for (uint64_t strip = stage.top; strip < stage.bottom; strip++) {
      reflectTile(&stage, band, rows, panel, strip, strip * PARTS, PARTS);
      factorStrip(&stage, band[strip], rows, strip, panel + strip - stage.top);
    }
    const uint64_t first = stage.bottom * PARTS, end = stage.width * PARTS;
    EACH_TILE(first, end, reflectTile, &stage, band, rows, panel, stage.bottom)
  }
}
