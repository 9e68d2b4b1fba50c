// Copies and compares runs of bytes, which some threads share, in the widest units that their addresses allow.
#pragma once
#include "core/types.h"

struct alignas(16) Piece {
  u64 low, high;
};
static_assert(sizeof(Piece) == PIECE_BYTES);

// The threads that share a run, and this one's number among them.
struct Sharers {
  u32 own, count;
  CC_INLINE Range each(u32 items) const { return {own, items, count}; }
};

CC_INLINE u32 low_address(const void* at) { return u32(reinterpret_cast<u64>(at)); }

// The top bit of each element that is zero.
template <u32 Bits>
CC_INLINE u32 zeros_in(u32 elements) {
  constexpr u32 lower_bits = Bits == 8 ? 0x7F7F7F7F : 0x7FFF7FFF;
  return ~(((elements & lower_bits) + lower_bits) | elements | lower_bits);
}

// Reads words from any address, through the aligned ones that hold them.
class UnalignedWords {
  const u32 skipped, *const aligned;

 public:
  CC_INLINE explicit UnalignedWords(const u8* first)
      : skipped(low_address(first) % 4), aligned(reinterpret_cast<const u32*>(first - skipped)) {}
  CC_INLINE u32 operator[](u32 index) const { return __funnelshift_r(aligned[index], aligned[index + 1], 8 * skipped); }
};

// A run is cut into a head of bytes, aligned units, and a tail of bytes.
struct CutRun {
  u32 head, units, end_of_units, bytes;

  // With a `margin` of 4 at each end, UnalignedWords stay inside another run of this length.
  template <u32 Unit>
  static CC_INLINE CutRun of(const u8* run, u32 bytes, u32 margin) {
    const u32 head = lesser(-low_address(run) % Unit + margin, bytes);
    const u32 units = (bytes - lesser(head + margin, bytes)) / Unit;
    return {head, units, head + units * Unit, bytes};
  }

  template <class Visit>
  CC_INLINE void for_ends(Sharers sharers, Visit visit) const {
    CC_ROLLED
    for (u32 item : sharers.each(head + bytes - end_of_units)) visit(item < head ? item : item - head + end_of_units);
  }
};

CC_INLINE void copy_together(Sharers sharers, u8* __restrict__ target, const u8* __restrict__ source, u32 bytes) {
  const bool are_in_step = (low_address(target) - low_address(source)) % sizeof(Piece) == 0;
  const CutRun run = are_in_step ? CutRun::of<sizeof(Piece)>(target, bytes, 0) : CutRun::of<4>(target, bytes, 4);
  run.for_ends(sharers, [&](u32 byte) { target[byte] = source[byte]; });
  target += run.head, source += run.head;
  if (are_in_step) {
    _Pragma("unroll 4") for (u32 unit : sharers.each(run.units)) reinterpret_cast<Piece*>(target)[unit] =
        reinterpret_cast<const Piece*>(source)[unit];
    return;
  }
  const UnalignedWords words(source);
  CC_ROLLED
  for (u32 unit : sharers.each(run.units)) reinterpret_cast<u32*>(target)[unit] = words[unit];
}

// Visits (first byte, bytes, their difference) for this thread's words of up to four bytes. It may pass over those in
// which the runs agree.
template <class Visit>
CC_INLINE void for_differing_words(Sharers sharers, const u8* a, const u8* b, u32 bytes, Visit visit) {
  const bool are_in_step = (low_address(a) - low_address(b)) % sizeof(Piece) == 0;
  const CutRun run = are_in_step ? CutRun::of<sizeof(Piece)>(a, bytes, 0) : CutRun::of<4>(a, bytes, 4);
  run.for_ends(sharers, [&](u32 byte) {
    if (a[byte] != b[byte]) visit(byte, 1, a[byte] ^ b[byte]);
  });
  a += run.head, b += run.head;
  CC_ROLLED
  for (u32 unit : sharers.each(are_in_step ? 0 : run.units)) {
    const u32 difference = reinterpret_cast<const u32*>(a)[unit] ^ UnalignedWords(b)[unit];
    if (difference) visit(run.head + 4 * unit, 4, difference);
  }
  CC_ROLLED
  for (u32 unit : sharers.each(are_in_step ? run.units : 0)) {
    const Piece ours = reinterpret_cast<const Piece*>(a)[unit], theirs = reinterpret_cast<const Piece*>(b)[unit];
    const u64 differences[] = {ours.low ^ theirs.low, ours.high ^ theirs.high};
    if (!(differences[0] | differences[1])) continue;
    CC_UNROLL
    for (u32 word = 0; word < 4; ++word)
      visit(run.head + sizeof(Piece) * unit + 4 * word, 4, u32(differences[word / 2] >> word % 2 * 32));
  }
}
