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

/** A tile is TILE vectors wide. With GROUP values for each, they all but fill the registers. */
enum { TILE = 3, GROUP = LANES };
#define EACH_COLUMN UNROLLED for (int i = 0; i < STRIP; i++)
#define EACH_GROUP UNROLLED for (int group = 0; group < STRIP; group += GROUP)
#define EACH_MEMBER UNROLLED for (int i = group; i < group + GROUP; i++)
#define EACH_VECTOR UNROLLED for (int v = 0; v < count; v++)

/** Keeps the order of the source. The compiler's own needs one register more than AVX2 has. */
#define PIN(vector) __asm__ volatile("" : "+v"(vector))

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

/** Vector `at` of a row of a band, counting across the strips. */
INLINE Vector *vectorOf(Strip *band, uint64_t row, uint64_t at) {
  return (Vector *)(band[at / PARTS] + row) + at % PARTS;
}

/** Row i of the eight in the factor whose diagonal entries lie in `strip`. */
INLINE Vector *factorRow(const Stage *stage, uint64_t strip, int i) {
  return (Vector *)(stage->factor + (strip * STRIP + i) * stage->pitch);
}

/** Fetches a tile of the factor while its sums are made. */
INLINE void prefetchTile(const Stage *stage, uint64_t strip, uint64_t at, int count) {
  EACH_COLUMN EACH_VECTOR __builtin_prefetch(factorRow(stage, strip, i) + at + v, 1, 2);
}

/**
 * sums ← aᵀb, where b is the `count` vectors of `band` from `at` on. The rows of a are `down` values
 * apart, and its eight columns `across`.
 */
INLINE void innerSpaced(
  Vector sums[STRIP][TILE], const double *a, uint64_t down, uint64_t across, Strip *band,
  uint64_t rows, uint64_t at, int count
) {
  EACH_GROUP {
    EACH_MEMBER EACH_VECTOR sums[i][v] = 0;
    for (uint64_t row = 0; row < rows; row++) {
      Vector b[TILE];
      EACH_VECTOR b[v] = *vectorOf(band, row, at + v);
      EACH_VECTOR PIN(b[v]);
      EACH_MEMBER {
        const Vector x = a[row * down + i * across];
        EACH_VECTOR sums[i][v] = madd(x, b[v], sums[i][v]);
        EACH_VECTOR PIN(sums[i][v]);
      }
    }
  }
}

/** The same where a is a strip. */
INLINE void inner(
  Vector sums[STRIP][TILE], const Row *a, Strip *band, uint64_t rows, uint64_t at, int count
) {
  innerSpaced(sums, (const double *)a, STRIP, 1, band, rows, at, count);
}

/** Calls `work(…, at, count)` on tiles that cover the vectors from `first` up to `end`. */
#define EACH_TILE(first, end, work, ...) \
  for (uint64_t at = (first); at < (end); at += TILE) { \
    if ((end) - at >= TILE) work(__VA_ARGS__, at, TILE); \
    else if ((end) - at == 2) work(__VA_ARGS__, at, 2); \
    else work(__VA_ARGS__, at, 1); \
  }
