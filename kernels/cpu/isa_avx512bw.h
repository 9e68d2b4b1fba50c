// AVX-512 without GFNI. cpu/isa_portable.h says what each operation does.
#pragma once
#include "core/types.h"

struct Avx512bw {
  static constexpr u32 bytes = 64;
  static constexpr u32 byte_registers = 1;
  static constexpr bool gfni = false;
  typedef u8 Bytes __attribute__((vector_size(64)));
  typedef u16 Words __attribute__((vector_size(64)));

  // The masked forms avoid the undefined operand that makes g++ 12 warn about the plain ones.
  static CC_INLINE __m128i part(const u8* at) { return _mm_loadu_si128(reinterpret_cast<const __m128i*>(at)); }
  static CC_INLINE Bytes load_table(const u8* table) {
    return Bytes(_mm512_maskz_broadcast_i32x4(0xFFFF, part(table)));
  }
  static CC_INLINE Bytes shuffle(Bytes table, Bytes index) {
    return Bytes(_mm512_shuffle_epi8(__m512i(table), __m512i(index)));
  }
  static CC_INLINE bool any(Bytes mask) { return _mm512_movepi8_mask(__m512i(mask)); }
  static CC_INLINE u64 top_bits(Bytes mask) { return _mm512_movepi8_mask(__m512i(mask)); }
  static CC_INLINE Bytes saturating_add(Bytes a, Bytes b) { return Bytes(_mm512_adds_epu8(__m512i(a), __m512i(b))); }
  static CC_INLINE Bytes where_top_bit(Bytes tested, Bytes value) {
    return Bytes(_mm512_maskz_mov_epi8(_mm512_movepi8_mask(__m512i(tested)), __m512i(value)));
  }
  static CC_INLINE Words multiply_high(Words a, Words b) { return Words(_mm512_mulhi_epu16(__m512i(a), __m512i(b))); }

  static CC_INLINE Bytes load_parts(u8* const* parts, u32 step, u64 offset) {
    __m512i whole = _mm512_maskz_broadcast_i32x4(0xFFFF, part(parts[0] + offset));
    whole = _mm512_mask_broadcast_i32x4(whole, 0x00F0, part(parts[step] + offset));
    whole = _mm512_mask_broadcast_i32x4(whole, 0x0F00, part(parts[2 * step] + offset));
    return Bytes(_mm512_mask_broadcast_i32x4(whole, 0xF000, part(parts[3 * step] + offset)));
  }
  template <int Part>
  static CC_INLINE void store_part(u8* at, Bytes value) {
    _mm_storeu_si128(reinterpret_cast<__m128i*>(at), _mm512_maskz_extracti32x4_epi32(0xF, __m512i(value), Part));
  }
  static CC_INLINE void store_parts(u8* const* parts, u32 step, u64 offset, Bytes value) {
    store_part<0>(parts[0] + offset, value);
    store_part<1>(parts[step] + offset, value);
    store_part<2>(parts[2 * step] + offset, value);
    store_part<3>(parts[3 * step] + offset, value);
  }

  template <u32 Size, bool High>
  static CC_INLINE Bytes zip(Bytes a, Bytes b) {
    const __m512i x = __m512i(a), y = __m512i(b);
    if (Size == 1) return Bytes(High ? _mm512_unpackhi_epi8(x, y) : _mm512_unpacklo_epi8(x, y));
    return Bytes(High ? _mm512_unpackhi_epi16(x, y) : _mm512_unpacklo_epi16(x, y));
  }
};
