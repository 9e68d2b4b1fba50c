// One thread reads a line of a caller's array. A long contiguous one comes in aligned pieces of 16 bytes.
#pragma once
#include "specialised/division.h"

template <u32 Bytes, u32 Stride>
constexpr bool COMES_IN_PIECES = Stride == 1 && Bytes >= 48;

// The bytes of an aligned limb from this one on, and those before this one. Both are none at the start of a limb.
CC_INLINE u64 limb_from(const u8* first) {
  const u32 missing = -low_address(first) % 8;
  const u8* const end = first + missing;
  u64 limb = missing & 4 ? u64(reinterpret_cast<const u32*>(end)[-1]) << 32 : 0;
  if (missing & 2) limb |= u64(*reinterpret_cast<const u16*>(first + (missing & 1))) << (64 - 8 * (missing & 6));
  if (missing & 1) limb |= u64(*first) << (64 - 8 * missing);
  return limb;
}
CC_INLINE u64 limb_before(const u8* end) {
  const u32 count = low_address(end) % 8;
  const u8* const start = end - count;
  u64 limb = count & 4 ? *reinterpret_cast<const u32*>(start) : 0;
  if (count & 2) limb |= u64(*reinterpret_cast<const u16*>(start + (count & 4))) << 8 * (count & 4);
  if (count & 1) limb |= u64(end[-1]) << 8 * (count & 6);
  return limb;
}

// The first and the last piece of a line, of which only its own bytes are read.
CC_INLINE Piece piece_from(const u8* first, u32 skipped) {
  const Piece& piece = *reinterpret_cast<const Piece*>(first - skipped);
  const u64 part = limb_from(first);
  return {!skipped ? piece.low : skipped < 8 ? part : 0, skipped <= 8 ? piece.high : part};
}
CC_INLINE Piece piece_before(const u8* end, u32 count) {
  const Piece& piece = *reinterpret_cast<const Piece*>(end - count);
  const u64 part = limb_before(end);
  return {count >= 8 ? piece.low : part, count == sizeof(Piece) ? piece.high : count > 8 ? part : 0};
}

// Visits (offset in the line, limb) for each limb of the pieces that hold a line, with what is not the line's as zeros.
// The line is longer than a piece. Returns the offset of the end.
template <class Visit>
CC_INLINE u32 for_limbs(const void* line, u32 bytes, Visit visit) {
  const u8* const first = static_cast<const u8*>(line);
  const u32 skipped = low_address(line) % sizeof(Piece), in_last = (skipped + bytes - 1) % 16 + 1;
  const Piece* pieces = reinterpret_cast<const Piece*>(first - skipped);
  const Piece last = piece_before(first + bytes, in_last);
  Piece next = piece_from(first, skipped);
  i32 offset = -i32(skipped);
  CC_ROLLED
  do {
    const Piece piece = next;
    next = last;
    if (offset < i32(bytes) - 32) next = pieces[1];  // on its way while this one is worked on
    visit(offset, piece.low);
    visit(offset + 8, piece.high);
    ++pieces, offset += sizeof(Piece);
  } while (offset < i32(bytes));
  return offset;
}

// Returns the position at which the remainder starts: the line may have been padded with zeros.
template <u32 Length, u32 Stride, u32 Degree>
CC_INLINE u32 divide_line(const Divisor<Degree>& divisor, const Subfield& subfield, const Symbol* line,
                          typename Divisor<Degree>::Remainder& remainder) {
  if constexpr (SYMBOLS_ARE_ELEMENTS && COMES_IN_PIECES<Length * sizeof(Symbol), Stride>) {
    const auto step = [&](i32, u64 elements) { divisor.template step<PER_LIMB>(remainder, elements); };
    return for_limbs(line, Length * sizeof(Symbol), step) / sizeof(Symbol);
  } else {
    remainder = divisor.template divide<Length>([&](u32 position) { return subfield.embed(line[position * Stride]); });
    return Length;
  }
}

template <u32 Length>
CC_INLINE u32 sum_of_line(const Symbol* line) {
  u64 sums = 0;
  if constexpr (COMES_IN_PIECES<Length * sizeof(Symbol), 1>) {
    for_limbs(line, Length * sizeof(Symbol), [&](i32, u64 symbols) { sums ^= symbols; });
    for (u32 bits = 32; bits >= 8 * sizeof(Symbol); bits /= 2) sums ^= sums >> bits;
  } else {
    for (u32 position = 0; position < Length; ++position) sums ^= line[position];
  }
  return Symbol(sums);
}

// A bit for each element of a limb that is zero.
template <u32 Bits>
CC_INLINE u32 zero_flags(u64 elements) {
  const u32 low = zeros_in<Bits>(u32(elements)), high = zeros_in<Bits>(u32(elements >> 32));
  // The product brings each flag into the top bits, without carries.
  return Bits == 8 ? (low >> 4 | high) * 0x00204081u >> 24 : (low >> 2 | high) * 0x00008001u >> 28;
}

// Visits the positions that are flagged. Several flags are on their way at a time.
template <u32 Length, class IsFlagged, class Visit>
CC_INLINE void for_flagged(IsFlagged is_flagged, Visit visit) {
  CC_ROLLED
  for (u32 first = 0; first < Length; first += 16) {
    u32 flagged = 0;
    CC_UNROLL
    for (u32 place = 0; place < lesser(Length, 16); ++place) {
      if (first + place < Length && is_flagged(first + place)) flagged |= 1u << place;
    }
    for_bits(flagged, [&](u32 place) { visit(first + place); });
  }
}

// Visits the position of each erasure.
template <u32 Length, u32 Stride, class Visit>
CC_INLINE void for_erasures(const u8* flags, Visit visit) {
  if constexpr (COMES_IN_PIECES<Length, Stride>) {
    for_limbs(flags, Length, [&](i32 offset, u64 limb) {
      if (limb) for_bits(zero_flags<8>(limb) ^ 0xFF, [&](u32 place) { visit(offset + place); });
    });
  } else {
    for_flagged<Length>([&](u32 position) { return flags[position * Stride]; }, visit);
  }
}

template <u32 Length, u32 Stride>
CC_INLINE u32 count_erasures(const u8* flags) {
  u32 count = 0;
  for_erasures<Length, Stride>(flags, [&](u32) { ++count; });
  return count;
}
