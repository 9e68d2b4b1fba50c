// AVX2. cpu/isa_portable.h says what each operation does.
#pragma once
#include "core/types.h"

struct Isa {
  static constexpr u32 bytes = 32;
  static constexpr u32 byte_registers = 2;  // two share each load of a multiplication table
  static constexpr bool gfni = false;
  typedef u8 Bytes __attribute__((vector_size(32)));
  typedef u16 Words __attribute__((vector_size(32)));

  static CC_INLINE __m128i part(const u8* at) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at)); }
  static CC_INLINE Bytes load_table(const u8* table) { return Bytes(_mm256_broadcastsi128_si256(part(table))); }
  static CC_INLINE Bytes shuffle(Bytes table, Bytes index) {
    return Bytes(_mm256_shuffle_epi8(__m256i(table), __m256i(index)));
  }
  static CC_INLINE bool any(Bytes mask) { return _mm256_movemask_epi8(__m256i(mask)); }
  static CC_INLINE u64 top_bits(Bytes mask) { return u32(_mm256_movemask_epi8(__m256i(mask))); }
  static CC_INLINE Bytes saturating_add(Bytes a, Bytes b) { return Bytes(_mm256_adds_epu8(__m256i(a), __m256i(b))); }
  static CC_INLINE Bytes where_top_bit(Bytes tested, Bytes value) {
    // The compiler would turn the intrinsic into a comparison and a mask, which is twice the work.
    Bytes kept;
    asm("vpblendvb %3, %2, %1, %0" : "=x"(kept) : "x"(Bytes{}), "xm"(value), "x"(tested));
    return kept;
  }
  static CC_INLINE Words multiply_high(Words a, Words b) { return Words(_mm256_mulhi_epu16(__m256i(a), __m256i(b))); }

  static CC_INLINE Bytes load_parts(u8* const* parts, u32 step, u64 offset) {
    return Bytes(_mm256_set_m128i(part(parts[step] + offset), part(parts[0] + offset)));
  }
  static CC_INLINE void store_parts(u8* const* parts, u32 step, u64 offset, Bytes value) {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(parts[0] + offset), _mm256_castsi256_si128(__m256i(value)));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(parts[step] + offset), _mm256_extracti128_si256(__m256i(value), 1));
  }

  template <u32 Size, bool High>
  static CC_INLINE Bytes zip(Bytes a, Bytes b) {
    const __m256i x = __m256i(a), y = __m256i(b);
    if (Size == 1) return Bytes(High ? _mm256_unpackhi_epi8(x, y) : _mm256_unpacklo_epi8(x, y));
    return Bytes(High ? _mm256_unpackhi_epi16(x, y) : _mm256_unpacklo_epi16(x, y));
  }
};
