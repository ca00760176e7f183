/** The sums of products with the features, as kernels/dense/products.ts describes them. */
#include "strips.h"

/** One product's values for a band. The spare Row keeps eight of them out of one cache set. */
typedef Row Column[BAND / STRIP + 1];

INLINE double total(Row row) {
  const __auto_type four = row.lo + row.hi;
  const __auto_type two = four.lo + four.hi;
  return two.lo + two.hi;
}

/** Multiplies out `rows` rows of a product, and adds their sum and sum of squares to `totals`. */
INLINE void multiplyOut(
  Column out, const char *band, const Address *factors, uint32_t depth, uint64_t rows,
  double *totals
) {
  Row sum = 0, square = 0;
  for (uint64_t at = 0; at * STRIP < rows; at++) {
    Row value = ((const Row *)(band + factors[0]))[at];
    for (uint32_t k = 1; k < depth; k++) value *= ((const Row *)(band + factors[k]))[at];
    out[at] = value;
    sum += value;
    square += value * value;
  }
  totals[0] += total(sum);
  totals[1] += total(square);
}

INLINE void addTile(
  const Stage *stage, const Column *columns, Strip *band, uint64_t rows, uint64_t strip,
  uint64_t at, int count
) {
  Vector sums[STRIP][TILE];
  prefetchTile(stage, strip, at, count);
  const uint64_t across = sizeof(Column) / sizeof(double);
  innerSpaced(sums, (const double *)columns, 1, across, band, rows, at, count);
  EACH_COLUMN {
    Vector *out = factorRow(stage, strip, i) + at;
    EACH_VECTOR out[v] += sums[i][v];
  }
}

/** Eight products at a time are made in the first-level cache. The features stream past them. */
EXPORT(addProducts)(char *heap, Address jobAt) {
  const Job *job = AT(Job, jobAt);
  const Stage stage = stageOf(heap, job);
  const uint32_t *plan = AT(uint32_t, job->source), depth = plan[0];
  if (job->stage == 0) pack(&stage, AT(Row, job->block), job->rows, 0);
  Column columns[STRIP];
  for (uint64_t strip = stage.top; strip < stage.bottom; strip++) {
    for (uint64_t top = 0; top < job->rows; top += BAND) {
      const uint64_t rows = MIN(BAND, job->rows - top);
      const char *factors = AT(char, job->block) + top * sizeof(double);
      for (int i = 0; i < STRIP; i++) {
        double *totals = (double *)factorRow(&stage, strip, i + 1) - 2;
        const Address *own = plan + 1 + (strip * STRIP + i) * depth;
        multiplyOut(columns[i], factors, own, depth, rows, totals);
      }
      Strip *band = stage.strips + top / BAND * stage.width;
      EACH_TILE(0, stage.width * PARTS, addTile, &stage, columns, band, rows, strip)
    }
  }
}
