// Divides a line by a polynomial, a limb of symbols at a step, with the remainder in registers.
//
// The line's first symbol has the highest power. The remainder is what must follow the line to make it a multiple.
#pragma once
#include "specialised/elements.h"

template <u32 Degree>
struct Divisor {
  static constexpr u32 LIMBS = PARTS<Degree, PER_LIMB>, PER_WORD = PER_LIMB / 2;
  using Remainder = Vector<LIMBS>;
  Multiples<LIMBS> remainders[PER_LIMB];  // of a one at each place of a step

  // The remainder of the `Length` elements that `read(position)` gives.
  template <u32 Length, class Read>
  CC_INLINE Remainder divide(Read read) const {
    constexpr u32 left_over = Length % PER_LIMB;
    Remainder remainder;
    CC_ROLLED
    for (u32 first = 0; first != Length - left_over; first += PER_LIMB)
      step<PER_LIMB>(remainder, gather<PER_LIMB>(read, first));
    if constexpr (left_over > 0) step<left_over>(remainder, gather<left_over>(read, Length - left_over));
    return remainder;
  }

  // Goes on with `Length` elements that lie side by side in aligned words.
  template <u32 Length>
  CC_INLINE void divide_words(Remainder& remainder, const u32* words) const {
    constexpr u32 left_over = Length % PER_LIMB;
    const u32* const end = words + Length / PER_LIMB * 2;
    CC_ROLLED
    for (; words != end; words += 2) step<PER_LIMB>(remainder, u64(words[1]) << 32 | words[0]);
    if constexpr (left_over > 0) step<left_over>(remainder, u64(left_over > PER_WORD ? words[1] : 0) << 32 | words[0]);
  }

  // Takes the lowest `Count` elements of a limb.
  template <u32 Count>
  CC_INLINE void step(Remainder& remainder, u64 elements) const {
    const u64 leading = remainder.limbs[0] ^ elements;
    CC_UNROLL
    for (u32 limb = 0; limb < LIMBS; ++limb) {
      const u64 next = limb + 1 < LIMBS ? remainder.limbs[limb + 1] : 0;
      if constexpr (Count == PER_LIMB) {
        remainder.limbs[limb] = next;
      } else {
        remainder.limbs[limb] = remainder.limbs[limb] >> Count * ELEMENT_BITS | next << (64 - Count * ELEMENT_BITS);
      }
    }
    CC_UNROLL
    for (u32 place = 0; place < Count; ++place)
      remainders[PER_LIMB - Count + place].add_to(remainder, u32(leading >> place / PER_WORD * 32), place % PER_WORD);
  }

 private:
  template <u32 Count, class Read>
  static CC_INLINE u64 gather(Read read, u64 first) {
    u32 words[2] = {};
    CC_UNROLL
    for (u32 place = 0; place < Count; ++place)
      words[place / PER_WORD] += u32(read(first + place)) << place % PER_WORD * ELEMENT_BITS;
    return u64(words[1]) << 32 | words[0];
  }
};
