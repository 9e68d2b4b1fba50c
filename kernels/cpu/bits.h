// What a CPU offers the kernels that work on packed bits. kernels/cuda/team.h has the same names.
#pragma once
#include "cpu/lanes.h"

struct VectorBits {
  using Bytes = Lanes<u8, 1>;
  using Index = u64;  // the cheapest to add to a pointer
  using Shorts = Lanes<u16, 1>;
  using WideBytes = Lanes<u8, 128 / Isa::bytes>;
  using SearchedBytes = WideBytes;
  static constexpr u32 warp_threads = 1;

  // Sets the lanes of `Shorts` one by one. Eight are joined in a register, as a store for each would cost more.
  template <class ValueOf>
  static CC_INLINE void fill_lanes(u16* target, ValueOf value_of) {
    typedef u16 Eight __attribute__((vector_size(16)));
    CC_UNROLL
    for (Index first = 0; first < Shorts::width; first += 8) {
      Eight joined = {};
      CC_UNROLL
      for (Index lane = 0; lane < 8; ++lane) joined[lane] = value_of(first + lane);
      __builtin_memcpy(target + first, &joined, sizeof joined);
    }
  }

  // Bit k is symbols[k], or symbols[63 - k] if they are `reversed`.
  static CC_INLINE u64 pack_bits(const u8* symbols, bool reversed) {
    static constexpr u8 eights_reversed[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
    u64 zeros = 0;
    CC_UNROLL
    for (u32 first = 0; first < 64; first += Isa::bytes) {
      Isa::Bytes is_zero = (Bytes::load(symbols + first) == Bytes::splat(0)).r[0];
      if (reversed) is_zero = Isa::shuffle(is_zero, Isa::load_table(eights_reversed));
      zeros |= Isa::top_bits(is_zero) << first;
    }
    return reversed ? reversed_bytes(~zeros) : ~zeros;
  }

#ifdef __PCLMUL__
  static constexpr bool multiplies_without_carries = true;
  struct Product {
    u64 low, high;
  };

  // The sum of a[k] * b[k] as polynomials over GF(2), for an even count.
  static CC_INLINE Product carryless_dot(const u64* a, const u64* b, u32 count) {
    typedef i64 Pair __attribute__((vector_size(16)));
    Pair sum = {};
    CC_UNROLL_FOUR
    for (u32 k = 0; k < count; k += 2) {
      Pair left, right;
      __builtin_memcpy(&left, a + k, 16);
      __builtin_memcpy(&right, b + k, 16);
      sum ^= __builtin_ia32_pclmulqdq128(left, right, 0x00) ^ __builtin_ia32_pclmulqdq128(left, right, 0x11);
    }
    return {u64(sum[0]), u64(sum[1])};
  }
#else
  static constexpr bool multiplies_without_carries = false;
#endif
};
