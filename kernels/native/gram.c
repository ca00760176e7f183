/** The upper triangle of [Φ Y]ᵀ[Φ Y]. */
#include "strips.h"

INLINE void addTile(
  const Stage *stage, Strip *band, uint64_t rows, double sign, uint64_t at, int count
) {
  const uint64_t bottom = MIN(stage->bottom, (at + count - 1) / PARTS + 1);
  for (uint64_t strip = stage->top; strip < bottom; strip++) {
    Vector sums[STRIP][TILE];
    prefetchTile(stage, strip, at, count);
    inner(sums, band[strip], band, rows, at, count);
    EACH_COLUMN {
      if (strip * STRIP + i >= stage->height) continue;
      Vector *out = factorRow(stage, strip, i) + at;
      EACH_VECTOR out[v] = madd(sign, sums[i][v], out[v]);
    }
  }
}

/** Adds sign·AᵀA to this stage's rows. A is packed from `from`, or if that is 0, already was. */
EXPORT(addGram)(char *heap, Address jobAt, int32_t sign, Address from) {
  const Job *job = AT(Job, jobAt);
  const Stage stage = stageOf(heap, job);
  if (from) pack(&stage, AT(Row, from), job->rows, stage.top);
  for (uint64_t top = 0; top < job->rows; top += BAND) {
    Strip *band = stage.strips + top / BAND * stage.width;
    const uint64_t rows = MIN(BAND, job->rows - top);
    EACH_TILE(stage.top * PARTS, stage.width * PARTS, addTile, &stage, band, rows, sign)
  }
}
