// Sixteen-byte vectors in the compiler's vector extensions, for any processor.
#pragma once
#include "core/types.h"

struct Isa {
  static constexpr u32 bytes = 16;
  static constexpr u32 byte_registers = 1;  // registers in one vector of byte lanes
  static constexpr bool gfni = false;
  typedef u8 Bytes __attribute__((vector_size(16)));
  typedef u16 Words __attribute__((vector_size(16)));
  typedef u64 Longs __attribute__((vector_size(16)));

  static CC_INLINE Bytes load_table(const u8* table) {
    Bytes loaded;
    __builtin_memcpy(&loaded, table, 16);
    return loaded;
  }
  // table[index & 15], or zero where the index's top bit is set.
  static CC_INLINE Bytes shuffle(Bytes table, Bytes index) {
#ifdef __clang__
    Bytes found;
    for (u32 lane = 0; lane < 16; ++lane) found[lane] = table[index[lane] & 15];
#else
    const Bytes found = __builtin_shuffle(table, index);
#endif
    return found & Bytes(index < 128);
  }
  static CC_INLINE bool any(Bytes mask) { return Longs(mask)[0] | Longs(mask)[1]; }
  // One bit for each byte of a mask.
  static CC_INLINE u64 top_bits(Bytes mask) {
    const Longs bits = Longs(mask & Bytes{1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128});
    return bits[0] * 0x0101010101010101ull >> 56 | bits[1] * 0x0101010101010101ull >> 56 << 8;
  }
  static CC_INLINE Bytes saturating_add(Bytes a, Bytes b) { return (a + b) | Bytes(Bytes(a + b) < a); }
  static CC_INLINE Bytes where_top_bit(Bytes tested, Bytes value) { return value & Bytes(tested > 127); }
  static CC_INLINE Words multiply_high(Words a, Words b) {
    Words high;
    for (u32 lane = 0; lane < 8; ++lane) high[lane] = u16(u32(a[lane]) * b[lane] >> 16);
    return high;
  }

  // A register is made of 16-byte parts; parts[k * step] + offset is where part k lies.
  static CC_INLINE Bytes load_parts(u8* const* parts, u32, u64 offset) { return load_table(parts[0] + offset); }
  static CC_INLINE void store_parts(u8* const* parts, u32, u64 offset, Bytes value) {
    __builtin_memcpy(parts[0] + offset, &value, 16);
  }

  // Interleaves the low or high halves of each part, in elements of one or two bytes.
  template <u32 Size, bool High>
  static CC_INLINE Bytes zip(Bytes a, Bytes b) {
#ifdef __clang__
#define CC_PICK(...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define CC_PICK(...) __builtin_shuffle(a, b, Bytes{__VA_ARGS__})
#endif
    if (Size == 1 && High) return CC_PICK(8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
    if (Size == 1) return CC_PICK(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    if (High) return CC_PICK(8, 9, 24, 25, 10, 11, 26, 27, 12, 13, 28, 29, 14, 15, 30, 31);
    return CC_PICK(0, 1, 16, 17, 2, 3, 18, 19, 4, 5, 20, 21, 6, 7, 22, 23);
#undef CC_PICK
  }
};
