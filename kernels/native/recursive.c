// One row of recursive least squares, as in kernels/dense/recursive.ts.
#define BITS 64
#include "lanes.h"

/** The product of `groups` groups of eight values. The first is added last, as it is known last. */
INLINE double product(const Vector *a, const Vector *b, uint64_t groups) {
  Vector even[PARTS] = {}, odd[PARTS] = {};
  uint64_t at = groups * PARTS;
  for (; at >= 2 * PARTS; at -= 2 * PARTS) {
    EACH_PART odd[part] = madd(a[at - PARTS + part], b[at - PARTS + part], odd[part]);
    EACH_PART even[part] = madd(a[at - 2 * PARTS + part], b[at - 2 * PARTS + part], even[part]);
  }
  if (at) EACH_PART odd[part] = madd(a[part], b[part], odd[part]);
  double s[8];
  EACH_PART ((Vector *)s)[part] = even[part] + odd[part];
  return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
}

EXPORT(foldRow)(char *heap, Address block, uint32_t features) {
  const uint64_t groups = (features + 7) / 8;
  const double forgetting = AT(double, block)[0], floor = AT(double, block)[1];
  double *d = AT(double, block) + 8, *x = d + 8 * groups, *k = x + 8 * groups;
  Vector *u = (Vector *)(k + 8 * groups);
  double weight = 1;
  for (uint64_t i = 0; i < features; i++) {
    const double lead = x[i], faded = forgetting * d[i], least = MIN(d[i], floor);
    const double kept = faded > least ? faded : least, sum = kept + weight * lead * lead;
    const double keep = kept / sum, take = weight * lead / sum;
    weight *= keep;
    d[i] = sum;
    k[i] = take;
    x[i] = 0;
    for (Vector *at = (Vector *)x + i / 8 * PARTS; at < (Vector *)k; at += PARTS, u += PARTS) {
      EACH_PART {
        const Vector old = u[part], rest = at[part];
        at[part] = madd(-lead, old, rest);
        u[part] = madd(take, rest, keep * old);
      }
    }
  }
  for (uint64_t i = features; i-- > 0;) {
    u -= (groups - i / 8) * PARTS;
    k[i] -= product(u, (Vector *)k + i / 8 * PARTS, groups - i / 8);
  }
}
