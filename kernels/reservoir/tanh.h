// tanh|x| = ((s − 1)·Q + (s + 1)·P) / ((s + 1)·Q + (s − 1)·P), where |x| = t + k·ln(2)/2, s = 2^k
// and P/Q is a convergent of Lambert's continued fraction for tanh t. Rounding k down keeps every
// term positive, so nothing cancels, near zero either, and there is one division.
#pragma once
#include "lanes.h"

#define LN2 0.693147180559945309417

#if BITS == 64
enum { MANTISSA = 52, EXPONENT_BIAS = 1023, LOG_TERMS = 2, P_TERMS = 3, Q_TERMS = 3 };
/** tanh is 1 to the last bit from here on. */
static const double SATURATION = 20;
static const double LN2_PARTS[] = {6.93147180369123816490e-01, 1.90821492927058770002e-10};
/** P/t and Q in powers of t², highest first. Both end in DIVISOR. */
static const double P[] = {1, 378, 17325}, Q[] = {28, 3150, 62370}, DIVISOR = 135135;
#else
enum { MANTISSA = 23, EXPONENT_BIAS = 127, LOG_TERMS = 1, P_TERMS = 1, Q_TERMS = 2 };
static const double SATURATION = 10;
static const double LN2_PARTS[] = {LN2};
static const double P[] = {10}, Q[] = {1, 45}, DIVISOR = 105;
#endif

/** The constants, made once outside the loop. */
typedef struct {
  Vector one, saturation, perStep, shifter, step[LOG_TERMS], p[P_TERMS], q[Q_TERMS];
} Tanh;

INLINE Tanh tanhConstants(void) {
  Tanh c = {
    .one = constant(1),
    .saturation = constant(SATURATION),
    .perStep = constant(2 / LN2),
    // Adding this puts k + bias in the low bits.
    .shifter = constant((1ull << MANTISSA) + EXPONENT_BIAS),
  };
  UNROLLED for (int i = 0; i < LOG_TERMS; i++) c.step[i] = constant(-0.5 * LN2_PARTS[i]);
  UNROLLED for (int i = 0; i < P_TERMS; i++) c.p[i] = constant(P[i] / DIVISOR);
  UNROLLED for (int i = 0; i < Q_TERMS; i++) c.q[i] = constant(Q[i] / DIVISOR);
  return c;
}

INLINE Vector tanhOf(Vector x, const Tanh *c) {
  Vector size = __builtin_elementwise_abs(x);
  Words sign = (Words)x ^ (Words)size;
  Vector t = lesser(size, c->saturation);
  Vector k = __builtin_elementwise_floor(t * c->perStep);
  UNROLLED for (int i = 0; i < LOG_TERMS; i++) t = madd(k, c->step[i], t);
  Vector s = (Vector)((Words)(k + c->shifter) << MANTISSA);
  Vector t2 = t * t, p = c->p[0], q = c->q[0];
  UNROLLED for (int i = 1; i < P_TERMS; i++) p = madd(p, t2, c->p[i]);
  UNROLLED for (int i = 1; i < Q_TERMS; i++) q = madd(q, t2, c->q[i]);
  p = madd(p, t2 * t, t);
  q = madd(q, t2, c->one);
  Vector below = s - c->one, above = s + c->one;
  return (Vector)((Words)(madd(below, q, above * p) / madd(above, q, below * p)) ^ sign);
}
