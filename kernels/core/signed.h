// Arithmetic on signed integers, for one number or for a vector of them.
#pragma once
#include "core/types.h"

template <class V>
CC_INLINE V least(V a, V b) {
  return a < b ? a : b;
}
template <class V>
CC_INLINE V clipped(V value, i32 low, i32 high) {
  const V floor = V{} + low;
  return least(value < floor ? floor : value, V{} + high);
}
template <class V>
CC_INLINE V magnitude(V value) {
  return value < V{} ? -value : value;
}
// Over 2^Bits, rounded towards zero.
template <u32 Bits, class V>
CC_INLINE V shortened(V value) {
  return (value + (value >> 31 & ((1 << Bits) - 1))) >> Bits;
}
template <class V>
CC_INLINE V shifted_left(V value, u32 bits) {
  return value * (1 << bits);  // shifting a negative number is undefined
}
