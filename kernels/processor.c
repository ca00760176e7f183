#include <cpuid.h>
#include <stdint.h>

#define HAS(word, bits) (((word) & (bits)) == (bits))

/** The registers that the operating system saves: up to ymm, and up to zmm. */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };

/** How many of the native variants, from the plainest up, suit this processor. */
uint32_t suitableVariants(void) {
  uint32_t a, b, c, d, saved;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !HAS(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return 0;
  __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
  if (!HAS(saved, YMM_STATE) || !HAS(b, bit_AVX2)) return 0;
  // Half precision is not used. It marks the processors whose gathers are fast: on earlier Intel
  // ones the microcode against Downfall slows them several times over.
  const uint32_t wide = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL;
  return HAS(saved, ZMM_STATE) && HAS(b, wide) && HAS(d, bit_AVX512FP16) ? 2 : 1;
}
