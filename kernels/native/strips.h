/**
 * A strip is eight columns of a band of rows, stored row after row with no gaps. A tile of a few
 * strips stays in the first-level cache while the others stream past it.
 */
#pragma once
#define BITS 64
#include "job.h"
#include "lanes.h"

enum { STRIP = 8, BAND = 128 };

typedef double __attribute__((ext_vector_type(STRIP), may_alias)) Row;
typedef Row Strip[BAND];

/** The vectors side by side in a tile: with eight sums for each, they fill the registers. */
#define TILE (LANES == 8 ? 3 : 1)
#define EACH_COLUMN UNROLLED for (int i = 0; i < STRIP; i++)
#define EACH_VECTOR UNROLLED for (int v = 0; v < count; v++)

/** A stage of a job, counted in strips. */
typedef struct {
  /** The strips whose rows of the factor this stage touches, and all the strips. */
  uint64_t top, bottom, width;
  /** The rows that the factor has, and the strips from one of them to the next. */
  uint64_t height, pitch;
  Row *factor;
  /** For each band, `width` strips. */
  Strip *strips;
} Stage;

INLINE Stage stageOf(char *heap, const Job *job) {
  const uint32_t height = (job->features + 3) & ~3, top = job->stage * job->panel;
  return (Stage){
    .top = top / STRIP,
    .bottom = (MIN(top + job->panel, height) + STRIP - 1) / STRIP,
    .width = (job->width + STRIP - 1) / STRIP,
    .height = height,
    .pitch = job->pitch / sizeof(Row),
    .factor = AT(Row, job->factor),
    .strips = AT(Strip, job->scratch),
  };
}

/** Strips are padded with zero rows to a multiple of four. */
INLINE uint64_t padded(uint64_t rows) {
  return (rows + 3) & ~3;
}

/** Copies the columns of a row-major matrix, from strip `first` on, into the stage's strips. */
static void pack(const Stage *stage, const Row *from, uint64_t rows, uint64_t first) {
  // A few rows at a time read runs of cache lines, and write runs of them.
  for (uint64_t top = 0; top < rows; top += 4) {
    Strip *band = stage->strips + top / BAND * stage->width;
    for (uint64_t strip = first; strip < stage->width; strip++) {
      UNROLLED for (int row = 0; row < 4; row++) {
        const Row *at = from + (top + row) * stage->pitch + strip;
        band[strip][top % BAND + row] = top + row < rows ? *at : (Row)0;
      }
    }
  }
}

/** Where vector `at` of the first row is, counting across the strips. */
INLINE Vector *vectorOf(Strip *strips, uint64_t at) {
  return (Vector *)strips[at / PARTS] + at % PARTS;
}

/** sums ← aᵀb, where b is `count` vectors wide. */
INLINE void inner(Vector sums[STRIP][TILE], const Row *a, const Vector *b, int count, uint64_t rows) {
  EACH_COLUMN EACH_VECTOR sums[i][v] = 0;
  for (const Row *end = a + rows; a < end; a++, b += PARTS) {
    EACH_COLUMN EACH_VECTOR sums[i][v] = madd(((double *)a)[i], b[v * BAND], sums[i][v]);
  }
}

/** Calls `work(…, at, count)` on tiles that cover the vectors from `first` up to `end`. */
#define EACH_TILE(first, end, work, ...) \
  for (uint64_t at = (first); at < (end); at += TILE) { \
    if ((end) - at >= TILE) work(__VA_ARGS__, at, TILE); \
    else if (TILE == 3 && (end) - at == 2) work(__VA_ARGS__, at, 2); \
    else work(__VA_ARGS__, at, 1); \
  }
