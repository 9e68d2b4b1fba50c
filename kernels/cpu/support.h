// Which instruction sets this processor has.
#pragma once
#include "generated/constants.h"

constexpr unsigned INSTRUCTION_SETS = AVX512 + 1;

inline bool is_supported(unsigned isa) {
#if defined(CC2D_EMULATE_AVX512)
  return isa != NEON;
#elif defined(__x86_64__)
  __builtin_cpu_init();
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("pclmul");
  const bool is_wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                       __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq");
  if (isa == AVX512BW) return has_avx2 && is_wide;
  if (isa == AVX512) return has_avx2 && is_wide && __builtin_cpu_supports("gfni");
  return isa == AVX2 ? has_avx2 : isa == PORTABLE && __builtin_cpu_supports("ssse3");
#elif defined(__aarch64__)
  return isa <= NEON;
#else
  return isa == PORTABLE;
#endif
}
