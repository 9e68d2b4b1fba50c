// Products of two variables. An exponent is below GROUP, and a log is an exponent or ZERO_LOG.
#pragma once
#include "specialised/elements.h"

constexpr u32 GROUP = ORDER - 1, ZERO_LOG = 2 * GROUP;

CC_INLINE u32 add_exponents(u32 a, u32 b) { return lesser(a + b, a + b - GROUP); }
CC_INLINE u32 negated(u32 exponent) { return add_exponents(GROUP - exponent, 0); }

struct Logarithms {
  // The powers go round twice, and then are zero. A small field has room for every sum of two logs.
  static constexpr u32 LAST = FIELD_BITS <= 8 ? 2 * ZERO_LOG : ZERO_LOG;
  alignas(16) u16 logs[ORDER];
  alignas(16) Element powers[LAST + 1];

  CC_INLINE u32 log(u32 element) const { return logs[element]; }
  CC_INLINE u32 power(u32 sum_of_logs) const {
    return powers[FIELD_BITS <= 8 ? sum_of_logs : lesser(sum_of_logs, LAST)];
  }
  CC_INLINE u32 scaled(u32 element, u32 exponent) const { return power(log(element) + exponent); }
};
