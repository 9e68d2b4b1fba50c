// The AVX-512 intrinsics, or their emulation.
#pragma once
#ifdef CC2D_EMULATE_AVX512  // lets a machine without AVX-512 test these units
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
static __m512i emulated_mulhi_epu16(__m512i a, __m512i b) {  // SIMDe 0.7 lacks it
  typedef unsigned short Words __attribute__((vector_size(64)));
  Words high;
  for (int lane = 0; lane < 32; ++lane) high[lane] = unsigned(Words(a)[lane]) * Words(b)[lane] >> 16;
  return __m512i(high);
}
#undef _mm512_mulhi_epu16
#define _mm512_mulhi_epu16 emulated_mulhi_epu16
#else
#include <immintrin.h>
#endif
