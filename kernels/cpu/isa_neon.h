// NEON, on 64-bit Arm. cpu/isa_portable.h says what each operation does.
#pragma once
#include "core/types.h"

struct Isa {
  static constexpr u32 bytes = 16;
  static constexpr u32 byte_registers = 2;  // two share each load of a multiplication table
  static constexpr bool gfni = false;
  typedef u8 Bytes __attribute__((vector_size(16)));
  typedef u16 Words __attribute__((vector_size(16)));

  static CC_INLINE Bytes load_table(const u8* table) { return Bytes(vld1q_u8(table)); }
  // The instruction gives zero for every index past 15, and not only where the top bit is set.
  static CC_INLINE Bytes shuffle(Bytes table, Bytes index) {
    return Bytes(vqtbl1q_u8(uint8x16_t(table), uint8x16_t(index & 0x8F)));
  }
  static CC_INLINE bool any(Bytes mask) { return vmaxvq_u32(uint32x4_t(mask)); }
  static CC_INLINE u64 top_bits(Bytes mask) {
    const uint8x16_t bits = uint8x16_t(mask & Bytes{1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128});
    return vaddv_u8(vget_low_u8(bits)) | u64(vaddv_u8(vget_high_u8(bits))) << 8;
  }
  static CC_INLINE Bytes saturating_add(Bytes a, Bytes b) { return Bytes(vqaddq_u8(uint8x16_t(a), uint8x16_t(b))); }
  static CC_INLINE Bytes where_top_bit(Bytes tested, Bytes value) {
    return value & Bytes(vcltzq_s8(int8x16_t(tested)));
  }
  static CC_INLINE Words multiply_high(Words a, Words b) {
    const uint16x8_t x = uint16x8_t(a), y = uint16x8_t(b);
    const uint32x4_t first = vmull_u16(vget_low_u16(x), vget_low_u16(y)), last = vmull_high_u16(x, y);
    return Words(vuzp2q_u16(uint16x8_t(first), uint16x8_t(last)));
  }

  static CC_INLINE Bytes load_parts(u8* const* parts, u32, u64 offset) { return load_table(parts[0] + offset); }
  static CC_INLINE void store_parts(u8* const* parts, u32, u64 offset, Bytes value) {
    vst1q_u8(parts[0] + offset, uint8x16_t(value));
  }

  template <u32 Size, bool High>
  static CC_INLINE Bytes zip(Bytes a, Bytes b) {
    if (Size == 1)
      return Bytes(High ? vzip2q_u8(uint8x16_t(a), uint8x16_t(b)) : vzip1q_u8(uint8x16_t(a), uint8x16_t(b)));
    return Bytes(High ? vzip2q_u16(uint16x8_t(a), uint16x8_t(b)) : vzip1q_u16(uint16x8_t(a), uint16x8_t(b)));
  }
};
