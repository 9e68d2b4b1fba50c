// One thread's 32-bit integer. kernels/cpu/integers.h has the same names for a vector of them.
#pragma once
#include "core/reals.h"

struct ThreadIntegers {
  static constexpr u32 width = 1, vectors_in_flight = 1;
  using V = i32;
  using Unsigned = u32;
  using Reals = float;

  static CC_INLINE V splat(i32 value) { return value; }
  static CC_INLINE V numbers() { return 0; }
  static CC_INLINE V load(const void* at) { return *static_cast<const i32*>(at); }
  static CC_INLINE void store(void* at, V value) { *static_cast<i32*>(at) = value; }
  static CC_INLINE bool any(bool mask) { return mask; }
  static CC_INLINE i32 lane(V value, u32) { return value; }
  static CC_INLINE void set_lane(V& value, u32, i32 to) { value = to; }

  static CC_INLINE Reals reals(V value) { return float(value); }
  static CC_INLINE V bits(Reals value) { return i32(bits_of(value)); }
  static CC_INLINE V quotient(i32 dividend, V divisor) { return i32(u32(dividend) / u32(divisor)); }
  static CC_INLINE V gather(const u32* table, V index) { return i32(table[index]); }

  static CC_INLINE void store_apart(u32* at, u32, V value, u32) { *at = u32(value); }
  static CC_INLINE V load_symbols(const void* symbols, i64 index, u32 bytes, u32) {
    return i32(read_symbol<u32>(symbols, index, bytes));
  }
  static CC_INLINE void store_symbols(void* symbols, i64 index, u32 bytes, V value, u32) {
    write_symbol<u32>(symbols, index, bytes, u32(value));
  }
};
