/** kernels/reservoir/tanh.ts has the method. */
#pragma once
#include "lanes.h"

#define LN2 0.693147180559945309417

#if BITS == 64
enum { MANTISSA = 52, EXPONENT_BIAS = 1023, SATURATION = 20, DIVISOR = 135135 };
static const double LN2_PARTS[] = {6.93147180369123816490e-01, 1.90821492927058770002e-10};
/** P/t and Q in powers of t², highest first. Both end in DIVISOR. */
static const double P[] = {1, 378, 17325}, Q[] = {28, 3150, 62370};
#else
enum { MANTISSA = 23, EXPONENT_BIAS = 127, SATURATION = 10, DIVISOR = 105 };
static const double LN2_PARTS[] = {LN2};
static const double P[] = {10}, Q[] = {1, 45};
#endif

#define EACH_TERM(first, list) UNROLLED for (int i = first; i < sizeof list / sizeof *list; i++)

/** |x| as t and s, for the second half of tanh. */
typedef struct {
  Vector t, s;
} Reduced;

INLINE Reduced reduce(Vector x) {
  const Vector size = __builtin_elementwise_abs(x), most = SATURATION;
  Vector t = choose((Words)(most < size), most, size);
  const Vector k = __builtin_elementwise_floor(t * (Real)(2 / LN2));
  EACH_TERM(0, LN2_PARTS) t = madd(k, (Real)(-0.5 * LN2_PARTS[i]), t);
  const Words exponent = (Words)(k + (Real)((1ull << MANTISSA) + EXPONENT_BIAS));
  return (Reduced){t, (Vector)(exponent << MANTISSA)};
}

INLINE Vector tanhOf(Vector x, Reduced reduced) {
  const Vector t = reduced.t, t2 = t * t;
  Vector p = (Real)(P[0] / DIVISOR), q = (Real)(Q[0] / DIVISOR);
  EACH_TERM(1, P) p = madd(p, t2, (Real)(P[i] / DIVISOR));
  EACH_TERM(1, Q) q = madd(q, t2, (Real)(Q[i] / DIVISOR));
  p = madd(p, t2 * t, t);
  q = madd(q, t2, 1);
  const Vector below = reduced.s - 1, above = reduced.s + 1;
  const Vector result = madd(below, q, above * p) / madd(above, q, below * p);
  return (Vector)((Words)result ^ ((Words)x & (Word)1 << (BITS - 1)));
}
