/** kernels/equations/functions.ts, operation for operation, and with its table of constants. */
#pragma once
#include "lanes.h"

enum {
  ONE = 32, HALF, LOG2_E, LN2_HIGH, LN2_LOW, EXP_REACH, SIGMOID_REACH, EXPONENT_SHIFT, INVERSE_PI,
  PI_HIGH, PI_MIDDLE, PI_LOW, SINE_REACH,
  EXP_P, EXP_Q = EXP_P + 3, LOG_SERIES = EXP_Q + 3, SINE_SERIES = LOG_SERIES + 10,
};

/** The table holds each constant twice. */
typedef const double *restrict Table;
#define CONSTANT(place) ((Vector)table[2 * (place)])
#define WHERE(test, yes, no) choose((Words)(test), yes, no)

typedef VECTOR_OF(int64_t) Integers;

INLINE Vector quadratic(Vector x, Table table, int first) {
  return madd(x, madd(x, CONSTANT(first + 2), CONSTANT(first + 1)), CONSTANT(first));
}

INLINE Vector series(Vector x, Table table, int first) {
  const Vector cube = x * (x * x);
  Vector sum = CONSTANT(first + 9);
  UNROLLED for (int at = 6; at >= 0; at -= 3) sum = madd(cube, sum, quadratic(x, table, first + at));
  return sum;
}

INLINE Vector clamp(Vector x, Vector reach) {
  x = WHERE(reach < x, reach, x);
  return WHERE(x < -reach, -reach, x);
}

INLINE Vector twoToThe(Vector k, Table table) {
  return (Vector)((Words)(k + CONSTANT(EXPONENT_SHIFT)) << 52);
}

INLINE Vector exponential(Vector x, Table table, int asSigmoid) {
  x = clamp(x, CONSTANT(asSigmoid ? SIGMOID_REACH : EXP_REACH));
  const Vector k = __builtin_elementwise_roundeven(x * CONSTANT(LOG2_E));
  const Vector t = madd(-k, CONSTANT(LN2_LOW), madd(-k, CONSTANT(LN2_HIGH), x)), square = t * t;
  const Vector p = t * quadratic(square, table, EXP_P);
  const Vector q = madd(square, quadratic(square, table, EXP_Q), 1);
  const Vector above = q + p, below = q - p, half = __builtin_elementwise_floor(k * 0.5);
  if (asSigmoid) return below / madd(twoToThe(k, table), above, below);
  return above / below * twoToThe(half, table) * twoToThe(k - half, table);
}

INLINE Vector logarithm(Vector x, Table table) {
  const Words isTiny = (Words)(x < __DBL_MIN__);
  const Integers normal = (Integers)choose(isTiny, x * 0x1p54, x);
  const Integers exponent = (normal - (Integers)(Vector)0.70710678118654752440) >> 52;
  const Vector m = (Vector)((Words)normal - ((Words)exponent << 52));
  const Vector k = __builtin_convertvector(exponent, Vector) - choose(isTiny, 54, 0);
  const Vector s = (m - 1) / (m + 1), square = s * s;
  const Vector atanh = madd(s * square, series(square, table, LOG_SERIES), s);
  const Vector sum = madd(k, CONSTANT(LN2_HIGH), madd(k, CONSTANT(LN2_LOW), atanh + atanh));
  const Vector unusual = WHERE(x == 0, -__builtin_inf(), WHERE(x < 0, __builtin_nan(""), x));
  return WHERE((x > 0) & (x < __builtin_inf()), sum, unusual);
}

INLINE Vector power(Vector x, Vector y, Table table) {
  const Vector size = exponential(y * logarithm(__builtin_elementwise_abs(x), table), table, 0);
  const Vector withSign = WHERE(__builtin_elementwise_floor(y * 0.5) == y * 0.5, size, -size);
  const Vector ofNegative = WHERE(__builtin_elementwise_floor(y) == y, withSign, __builtin_nan(""));
  return WHERE(y == 0, 1, WHERE(x < 0, ofNegative, size));
}

INLINE Vector sine(Vector x, Table table, int asCosine) {
  const Vector turns = x * CONSTANT(INVERSE_PI);
  const Vector k = __builtin_elementwise_roundeven(asCosine ? turns + 0.5 : turns);
  const Vector taken = asCosine ? k - 0.5 : k;
  UNROLLED for (int part = PI_HIGH; part <= PI_LOW; part++) x = madd(-taken, CONSTANT(part), x);
  const Vector t = clamp(x, CONSTANT(SINE_REACH)), square = t * t;
  const Vector held = clamp(madd(t * square, series(square, table, SINE_SERIES), t), 1);
  return WHERE(__builtin_elementwise_floor(k * 0.5) != k * 0.5, -held, held);
}
