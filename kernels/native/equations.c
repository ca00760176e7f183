/** `runParallel` of kernels/equations/index.ts, with the same bits. */
#define BITS 64
#include "functions.h"
#include "tanh.h"

enum {
  ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL, UNEQUAL, MINIMUM, MAXIMUM, CHOOSE,
  MULTIPLY_ADD, COPY, NEGATE, ABS, SIGN, SQRT, RELU, TANH, SIGMOID, EXP, LOG, SIN, COS, STORE,
};

typedef struct {
  uint32_t code;
  Address out, a, b, c;
} Operation;

INLINE void store(double *to, const double *from, uint64_t length, uint32_t *flag) {
  Words marks = 0;
  uint64_t at = 0;
  for (; at + LANES <= length; at += LANES) {
    const Vector values = *(Vector *)(to + at) = *(Vector *)(from + at);
    marks |= (Words)(values - values);
  }
  for (; at < length; at++) marks |= (Words)(Vector)((to[at] = from[at]) - from[at]);
  if (__builtin_reduce_or(marks)) *flag = 1;
}

#define CASE(code, value)                                     \
  case code:                                                  \
    for (uint64_t at = 0; at < vectors; at++) {               \
      __attribute__((unused))                                 \
      const Vector a = first[at], b = second[at], c = third[at]; \
      out[at] = value;                                        \
    }                                                         \
    break;

INLINE void run(char *heap, const Operation *operation, uint32_t length, Table table) {
  const Vector *first = AT(Vector, operation->a), *second = AT(Vector, operation->b);
  const Vector *third = AT(Vector, operation->c);
  Vector *out = AT(Vector, operation->out);
  const uint64_t vectors = (length + LANES - 1) / LANES;
  switch (operation->code) {
    CASE(ADD, a + b)
    CASE(SUBTRACT, a - b)
    CASE(MULTIPLY, a * b)
    CASE(DIVIDE, a / b)
    CASE(POWER, power(a, b, table))
    CASE(LESS, WHERE(a < b, 1, 0))
    CASE(AT_MOST, WHERE(a <= b, 1, 0))
    CASE(EQUAL, WHERE(a == b, 1, 0))
    CASE(UNEQUAL, WHERE(a != b, 1, 0))
    CASE(MINIMUM, __builtin_elementwise_minimum(a, b))
    CASE(MAXIMUM, __builtin_elementwise_maximum(a, b))
    CASE(CHOOSE, WHERE(a != 0, b, c))
    CASE(MULTIPLY_ADD, a * b + c)
    CASE(COPY, a)
    CASE(NEGATE, -a)
    CASE(ABS, __builtin_elementwise_abs(a))
    CASE(SIGN, WHERE(a < 0, -1, WHERE(a > 0, 1, a)))
    CASE(SQRT, __builtin_elementwise_sqrt(a))
    CASE(RELU, WHERE(a < 0, 0, a))
    CASE(TANH, tanhOf(a, reduce(a)))
    CASE(SIGMOID, exponential(-a, table, 1))
    CASE(EXP, exponential(a, table, 0))
    CASE(LOG, logarithm(a, table))
    CASE(SIN, sine(a, table, 0))
    CASE(COS, sine(a, table, 1))
    case STORE:
      store((double *)out, (const double *)first, length, AT(uint32_t, operation->b));
  }
}

EXPORT(runParallel)(char *heap, Address operations, uint32_t count, uint32_t length, Address table) {
  for (const Operation *operation = AT(Operation, operations); count--; operation++) {
    run(heap, operation, length, AT(double, table));
  }
}
