// The elements of GF(2^m), and their products with constants, a whole register of them at a time.
//   FIELD_BITS, SYMBOL_BITS   the m of the elements, and that of the subfield that callers' arrays hold
#pragma once
#include "specialised/block.h"

using Element = Either<FIELD_BITS <= 8, u8, u16>;
using Symbol = Either<SYMBOL_BITS <= 8, u8, u16>;
[[maybe_unused]] constexpr u32 ORDER = 1u << FIELD_BITS, ELEMENT_BITS = 8 * sizeof(Element);
[[maybe_unused]] constexpr u32 PER_LIMB = 64 / ELEMENT_BITS, NIBBLES = PARTS<FIELD_BITS, 4>;
[[maybe_unused]] constexpr bool HAS_SUBFIELD = SYMBOL_BITS < FIELD_BITS;
[[maybe_unused]] constexpr bool SYMBOLS_ARE_ELEMENTS = !HAS_SUBFIELD || (SYMBOL_BITS == 1 && sizeof(Element) == 1);

// Elements side by side, the first one lowest.
template <u32 Limbs, class Limb = u64>
struct Vector {
  static constexpr u32 IN_A_LIMB = sizeof(Limb) / sizeof(Element), SIZE = Limbs * IN_A_LIMB;
  Limb limbs[Limbs] = {};

  // The index must be known to the compiler, or the limbs could not stay in registers.
  CC_INLINE Element operator[](u32 index) const {
    return Element(limbs[index / IN_A_LIMB] >> index % IN_A_LIMB * ELEMENT_BITS);
  }
  CC_INLINE bool is_zero() const {
    Limb seen = 0;
    CC_UNROLL
    for (u32 limb = 0; limb < Limbs; ++limb) seen |= limbs[limb];
    return !seen;
  }
};

// The one of sixteen limbs that the nibble from this bit on chooses. One shift both finds it and scales it to an
// offset.
template <class Limb>
CC_INLINE const Limb* at_nibble(const Limb* limbs, u32 nibbles, u32 bit) {
  constexpr u32 scale = sizeof(Limb) == 8 ? 3 : 2;
  const u32 offset = (bit < scale ? nibbles << (scale - bit) : nibbles >> (bit - scale)) & 15 << scale;
  return reinterpret_cast<const Limb*>(reinterpret_cast<const u8*>(limbs) + offset);
}

// A constant vector times each value of each nibble of an element. Sixteen limbs have banks of their own, so
// no look-up conflicts with another lane's.
template <u32 Limbs, class Limb = u64>
struct alignas(16) Multiples {
  Limb products[NIBBLES][Limbs][16];

  // The factor is the element at `place` of `factors`.
  CC_INLINE void add_to(Vector<Limbs, Limb>& sum, u32 factors, u32 place = 0) const {
    CC_UNROLL
    for (u32 nibble = 0; nibble < NIBBLES; ++nibble) {
      const Limb* const product = at_nibble(products[nibble][0], factors, place * ELEMENT_BITS + 4 * nibble);
      CC_UNROLL
      for (u32 limb = 0; limb < Limbs; ++limb) sum.limbs[limb] ^= product[limb * 16];
    }
  }
};

// Between symbols and elements. Both ways are linear over GF(2).
struct Subfield {
  alignas(16) Element elements[HAS_SUBFIELD ? 1 << SYMBOL_BITS : 1];
  alignas(16) Symbol symbols[HAS_SUBFIELD ? ORDER : 1];  // zero for an element outside

  CC_INLINE u32 embed(u32 symbol) const { return HAS_SUBFIELD && SYMBOL_BITS > 1 ? elements[symbol] : symbol; }
  CC_INLINE u32 restrict(u32 element) const { return HAS_SUBFIELD ? symbols[element] : element; }
  CC_INLINE bool holds(u32 element) const { return !element || restrict(element); }
};
