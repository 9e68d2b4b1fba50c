// Sixteen bytes of one thread, for the search for roots on packed bits. They have the names of a vector's lanes.
#pragma once
#include "cuda/copying.h"

struct SixteenBytes {
  static constexpr u32 width = 16, WORDS = 4;

  struct V {
    u32 words[WORDS];

    CC_INLINE V operator^(V other) const {
      CC_UNROLL
      for (u32 word = 0; word < WORDS; ++word) other.words[word] ^= words[word];
      return other;
    }
    // Bit 8 * b + w says that byte b of word w is the same in both.
    CC_INLINE u32 operator==(const V& other) const {
      u32 flags = 0;
      CC_UNROLL
      for (u32 word = 0; word < WORDS; ++word) flags |= zeros_in<8>(words[word] ^ other.words[word]) >> (7 - word);
      return flags;
    }
  };

  static CC_INLINE V splat(u32 byte) {
    const u32 word = byte * 0x01010101;
    return {{word, word, word, word}};
  }
  // It reads up to three bytes on either side, which a packed plan has.
  static CC_INLINE V load(const u8* at) {
    const UnalignedWords words(at);
    return {{words[0], words[1], words[2], words[3]}};
  }
  template <class Visit>
  static CC_INLINE void for_each(u32 flags, Visit visit) {
    CC_ROLLED
    for (; flags; flags &= flags - 1) visit(lowest_bit(flags) % 8 * 4 + lowest_bit(flags) / 8);
  }
};
