// One thread reads a line of a caller's array. A long contiguous one comes in aligned pieces of 16 bytes.
#pragma once
#include "specialised/division.h"

template <u32 Bytes, u32 Stride>
constexpr bool COMES_IN_PIECES = Stride == 1 && Bytes >= 48;

// The bytes of a limb from this one on. There are all of them from below 0, and none from 8.
CC_INLINE u64 bytes_from(i32 first) { return first >= 8 ? 0 : ~0ull << 8 * (first > 0 ? first : 0); }

// Visits (offset in the line, limb) for each limb of the pieces that hold a line, with what is not the line's as zeros.
// Those bytes may lie outside the array, but never in another page. Returns the offset of the end.
template <u32 Bytes, class Visit>
CC_INLINE u32 for_limbs(const void* line, Visit visit) {
  const i32 skipped = reinterpret_cast<u64>(line) % sizeof(Piece);
  const Piece* pieces = reinterpret_cast<const Piece*>(static_cast<const u8*>(line) - skipped);
  Piece next = *pieces;
  next.low &= bytes_from(skipped), next.high &= bytes_from(skipped - 8);
  i32 offset = -skipped;
  CC_ROLLED
  for (; offset < i32(Bytes); offset += sizeof(Piece)) {
    Piece piece = next;
    const i32 left = Bytes - offset;
    if (left > i32(sizeof(Piece))) {
      next = *++pieces;  // on its way while this one is worked on
    } else {
      piece.low &= ~bytes_from(left), piece.high &= ~bytes_from(left - 8);
    }
    visit(offset, piece.low);
    visit(offset + 8, piece.high);
  }
  return offset;
}

// Returns the position at which the remainder starts: the line may have been padded with zeros.
template <u32 Length, u32 Stride, u32 Degree>
CC_INLINE u32 divide_line(const Divisor<Degree>& divisor, const Subfield& subfield, const Symbol* line,
                          typename Divisor<Degree>::Remainder& remainder) {
  constexpr bool are_elements = !HAS_SUBFIELD || (SYMBOL_BITS == 1 && sizeof(Element) == 1);
  if constexpr (are_elements && COMES_IN_PIECES<Length * sizeof(Symbol), Stride>) {
    const auto step = [&](i32, u64 elements) { divisor.template step<PER_LIMB>(remainder, elements); };
    return for_limbs<Length * sizeof(Symbol)>(line, step) / sizeof(Symbol);
  } else {
    remainder = divisor.template divide<Length>([&](u32 position) { return subfield.embed(line[position * Stride]); });
    return Length;
  }
}

template <u32 Length>
CC_INLINE u32 sum_of_line(const Symbol* line) {
  u64 sums = 0;
  if constexpr (COMES_IN_PIECES<Length * sizeof(Symbol), 1>) {
    for_limbs<Length * sizeof(Symbol)>(line, [&](i32, u64 symbols) { sums ^= symbols; });
    for (u32 bits = 32; bits >= 8 * sizeof(Symbol); bits /= 2) sums ^= sums >> bits;
  } else {
    for (u32 position = 0; position < Length; ++position) sums ^= line[position];
  }
  return Symbol(sums);
}

// The top bit of each element that is zero.
template <u32 Bits>
CC_INLINE u32 zeros_in(u32 elements) {
  constexpr u32 lower_bits = Bits == 8 ? 0x7F7F7F7F : 0x7FFF7FFF;
  return ~(((elements & lower_bits) + lower_bits) | elements | lower_bits);
}

// A bit for each element of a limb that is zero.
template <u32 Bits>
CC_INLINE u32 zero_flags(u64 elements) {
  const u32 low = zeros_in<Bits>(u32(elements)), high = zeros_in<Bits>(u32(elements >> 32));
  // The product brings each flag into the top bits, without carries.
  return Bits == 8 ? (low >> 4 | high) * 0x00204081u >> 24 : (low >> 2 | high) * 0x00008001u >> 28;
}

template <class Visit>
CC_INLINE void for_bits(u32 bits, Visit visit) {
  CC_ROLLED
  for (; bits; bits &= bits - 1) visit(lowest_bit(bits));
}

// Visits the position of each erasure.
template <u32 Length, u32 Stride, class Visit>
CC_INLINE void for_erasures(const u8* flags, Visit visit) {
  if constexpr (COMES_IN_PIECES<Length, Stride>) {
    for_limbs<Length>(flags, [&](i32 offset, u64 limb) {
      if (limb) for_bits(zero_flags<8>(limb) ^ 0xFF, [&](u32 place) { visit(offset + place); });
    });
  } else {
    CC_ROLLED
    for (u32 first = 0; first < Length; first += 16) {
      u32 flagged = 0;
      CC_UNROLL
      for (u32 place = 0; place < lesser(Length, 16); ++place) {
        if (first + place < Length && flags[(first + place) * Stride]) flagged |= 1u << place;
      }
      for_bits(flagged, [&](u32 place) { visit(first + place); });
    }
  }
}

template <u32 Length, u32 Stride>
CC_INLINE u32 count_erasures(const u8* flags) {
  u32 count = 0;
  for_erasures<Length, Stride>(flags, [&](u32) { ++count; });
  return count;
}
