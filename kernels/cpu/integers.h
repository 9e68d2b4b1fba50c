// Lanes of 32-bit integers, which take C++'s own operators. kernels/cuda/integers.h has the same names for one thread.
#pragma once
#include "core/reals.h"

struct VectorIntegers {
  static constexpr u32 width = Isa::bytes / 4;
  static constexpr u32 vectors_in_flight = 2;  // a chain of operations on one alone would wait for its own results
  typedef i32 V __attribute__((vector_size(Isa::bytes)));
  typedef u32 Unsigned __attribute__((vector_size(Isa::bytes)));
  typedef float Reals __attribute__((vector_size(Isa::bytes)));

  static CC_INLINE V splat(i32 value) { return V{} + value; }
  static CC_INLINE V numbers() {
    static constexpr i32 in_order[WIDEST_INTEGERS] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load(in_order);
  }
  static CC_INLINE V load(const void* at) {
    V value;
    __builtin_memcpy(&value, at, sizeof value);
    return value;
  }
  static CC_INLINE void store(void* at, V value) { __builtin_memcpy(at, &value, sizeof value); }
  static CC_INLINE bool any(V mask) { return Isa::any(Isa::Bytes(mask)); }
  static CC_INLINE i32 lane(const V& value, u32 index) { return value[index]; }
  static CC_INLINE void set_lane(V& value, u32 index, i32 to) { value[index] = to; }

  static CC_INLINE Reals reals(V value) { return __builtin_convertvector(value, Reals); }
  static CC_INLINE V bits(Reals value) { return V(value); }
  // Of positive numbers below 2^24, whose quotient as floats cannot round up to the next integer.
  static CC_INLINE V quotient(i32 dividend, V divisor) {
    return __builtin_convertvector(float(dividend) / reals(divisor), V);
  }

  static CC_INLINE V gather(const u32* table, V index) {
#ifdef __AVX512F__
    if constexpr (width == 16) return V(_mm512_mask_i32gather_epi32(__m512i{}, 0xFFFF, __m512i(index), table, 4));
#endif
    u32 indices[width];
    store(indices, index);
    asm("" : "+m"(indices));  // loads are cheaper than taking each lane out of its register
    V found = {};
    CC_UNROLL
    for (u32 lane = 0; lane < width; ++lane) found[lane] = i32(table[indices[lane]]);
    return found;
  }

  // These three touch the first `live` lanes alone, so that they can work on a caller's array.
  static CC_INLINE void store_apart(u32* at, u32 stride, V value, u32 live) {
    if (live < width) {
      for (u32 lane = 0; lane < live; ++lane) at[u64(lane) * stride] = u32(value[lane]);
    } else if (stride == 1) {
      store(at, value);
    } else {
      CC_UNROLL
      for (u32 lane = 0; lane < width; ++lane) at[u64(lane) * stride] = u32(value[lane]);
    }
  }
  static CC_INLINE V load_symbols(const void* symbols, i64 index, u32 bytes, u32 live) {
    if (bytes == 1 && live >= width) return widened(static_cast<const u8*>(symbols) + index);
    return load_one_by_one(symbols, index, bytes, live);
  }
  static CC_INLINE void store_symbols(void* symbols, i64 index, u32 bytes, V value, u32 live) {
    if (bytes == 1 && live >= width) return store_narrowed(static_cast<u8*>(symbols) + index, value);
    for (u32 lane = 0; lane < lesser(live, width); ++lane) write_symbol<u32>(symbols, index + lane, bytes, value[lane]);
  }

 private:
  typedef u8 Narrow __attribute__((vector_size(width)));

  static CC_OUTLINE V load_one_by_one(const void* symbols, i64 index, u32 bytes, u32 live) {
    V value = {};
    for (u32 lane = 0; lane < lesser(live, width); ++lane) value[lane] = read_symbol<u32>(symbols, index + lane, bytes);
    return value;
  }

  // g++ converts between these widths a lane at a time, unless it is told the instruction.
  static CC_INLINE V widened(const u8* at) {
#if defined(__AVX512F__)
    return V(_mm512_maskz_cvtepu8_epi32(0xFFFF, _mm_loadu_si128(reinterpret_cast<const __m128i*>(at))));
#elif defined(__AVX2__) && !defined(CC2D_EMULATE_AVX512)
    return V(_mm256_cvtepu8_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(at))));
#else
    Narrow bytes;
    __builtin_memcpy(&bytes, at, width);
    return __builtin_convertvector(bytes, V);
#endif
  }
  static CC_INLINE void store_narrowed(u8* at, V value) {
#if defined(__AVX2__) && !defined(__AVX512F__) && !defined(CC2D_EMULATE_AVX512)
    const __m256i wide = __m256i(value);
    const __m128i shorts = _mm_packus_epi32(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
    _mm_storel_epi64(reinterpret_cast<__m128i*>(at), _mm_packus_epi16(shorts, shorts));
#else
    const Narrow bytes = __builtin_convertvector(value, Narrow);
    __builtin_memcpy(at, &bytes, width);
#endif
  }
};
