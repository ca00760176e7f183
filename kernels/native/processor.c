/** Whether each variant should run here. This file is built for any x86-64 processor. */
#include <cpuid.h>
#include <stdbool.h>
#include "kernel.h"

#define HAS(word, bits) (((word) & (bits)) == (bits))

/** The registers that the operating system saves: up to ymm, and up to zmm. */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };

static bool suits(uint32_t state, uint32_t inB, uint32_t inD) {
  uint32_t a, b, c, d;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !HAS(c, bit_OSXSAVE | bit_AVX | bit_FMA)) return false;
  __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  return HAS(a, state) && __get_cpuid_count(7, 0, &a, &b, &c, &d) && HAS(b, inB) && HAS(d, inD);
}

PUBLIC bool suits_avx2(void) {
  return suits(YMM_STATE, bit_AVX2, 0);
}

PUBLIC bool suits_avx512(void) {
  return suits(ZMM_STATE, bit_AVX2 | bit_AVX512F | bit_AVX512DQ | bit_AVX512VL, 0);
}

// Half precision is not used. It marks the processors whose gathers are fast: on earlier Intel
// ones the microcode against Downfall slows them several times over.
PUBLIC bool suits_avx512_gather(void) {
  return suits_avx512() && suits(ZMM_STATE, 0, bit_AVX512FP16);
}

#ifdef _WIN32
// Windows grows a stack one page at a time, so a function with a larger frame first calls this,
// which a C runtime would supply. It touches each page of the next rax bytes, and keeps registers.
__attribute__((naked)) void ___chkstk_ms(void) {
  __asm__(
    "push %rax\n"
    "push %rcx\n"
    "lea 24(%rsp), %rcx\n"
    "1: sub $4096, %rcx\n"
    "testb $0, (%rcx)\n"
    "sub $4096, %rax\n"
    "jg 1b\n"
    "pop %rcx\n"
    "pop %rax\n"
    "ret"
  );
}
#endif
