// float32 numbers, which travel as their bits. Kernels only convert and multiply them: a sum could be fused with a
// product on one processor and not on another, and the back ends would differ.
#pragma once
#include "core/types.h"

#ifdef __CUDACC__
CC_INLINE float real_of(u32 bits) { return __uint_as_float(bits); }
CC_INLINE u32 bits_of(float real) { return __float_as_uint(real); }
#else
CC_INLINE float real_of(u32 bits) {
  float real;
  __builtin_memcpy(&real, &bits, sizeof real);
  return real;
}
CC_INLINE u32 bits_of(float real) {
  u32 bits;
  __builtin_memcpy(&bits, &real, sizeof bits);
  return bits;
}
#endif

// The nearest integer from -most to most, with halves to even. Adding 1.5 * 2^23 leaves it in the mantissa.
CC_INLINE i32 rounded(float real, i32 most) {
  const float limit = float(most), shifter = 12582912.0f;
  real = real < limit ? real : limit;
  real = real > -limit ? real : -limit;
  return i32(bits_of(real + shifter) - bits_of(shifter));
}
