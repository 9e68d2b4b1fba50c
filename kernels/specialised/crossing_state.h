// What a block of threads keeps of stored blocks whose two families of words cross.
//   BLOCK_SIZE
//   FirstLines, SecondLines      as the line decoder takes them
//   FirstFamily, SecondFamily    the WORDS, their Guarantee, the MOST_FLAGS that one fills, its FIRST_PARITY, and the
//                                FAILURES_OF_NOISE
//   HAS_CRC, CRC_START, CRC_END, REQUIRED_OFFSET, REQUIRED_BYTE, ZEROS_START, ZEROS_END   those of the plan's Criteria
//   SWEEPS, NEARLY_ALL, GIVEN_UP, and the actions   as cc2d_gpu/_plans/fusions.py has them
#pragma once
#include "specialised/line_decoder.h"

template <u32 Number>
using Family = Either<Number == 0, FirstFamily, SecondFamily>;
template <u32 Number>
using LinesOf = Either<Number == 0, FirstLines, SecondLines>;

constexpr u32 MOST_WORDS = GREATER<FirstFamily::WORDS, SecondFamily::WORDS>, FLAG_WORDS = PARTS<BLOCK_SIZE, 4>;
constexpr u8 SOLVED = HAS_CRC ? CORRECTED : BEYOND_RADIUS;
enum Mark : u32 { FLAGGED = 1, SUSPECT = 2 };  // the bits of a byte of flags

template <u32 Number>
struct FamilyMaps {
  LineMaps<LinesOf<Number>> lines;
  alignas(16) u16 offsets[LinesOf<Number>::LENGTH][Family<Number>::WORDS];
};

struct Maps {
  FamilyMaps<0> first;
  FamilyMaps<1> second;
  alignas(16) u16 owners[BLOCK_SIZE][2];               // the word of each family that holds a byte, or NO_POWER
  alignas(16) u32 moved_bits[HAS_CRC ? 32 : 1][WARP];  // each bit of a lane's CRC, after the later lanes' stretches

  template <u32 Number>
  CC_INLINE const FamilyMaps<Number>& of() const {
    if constexpr (Number == 0) {
      return first;
    } else {
      return second;
    }
  }
};

struct Member {
  alignas(16) u8 bytes[BLOCK_SIZE];
  alignas(16) u8 flags[4 * FLAG_WORDS];
  u32 unsettled[2][PARTS<MOST_WORDS, 32>];  // a bit for each word; any other is a codeword without flags
  u32 flag_count;
  u32 failures[2], cleared, has_changed;  // of the latest sweep
  u8 status;
  bool is_going, flags_say_nothing;

  CC_INLINE u32* flag_words() { return reinterpret_cast<u32*>(flags); }
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
    u32 crc_of_byte[256];
  } tables;
  Member members[MEMBERS];
  Queue<MEMBERS * MOST_WORDS> pending;
  union Memory {
    LineMemory<FirstLines> first;
    LineMemory<SecondLines> second;
  };
  Staggered<Memory> memories[THREADS];
};

// The bytes of a word of flags that lie in the block.
CC_INLINE u32 within_block(u32 index) { return index < BLOCK_SIZE / 4 ? ~0u : (1u << BLOCK_SIZE % 4 * 8) - 1; }

CC_INLINE bool is_covered_by(const Maps& maps, u32 family, u32 offset) {
  return maps.owners[offset][family] != NO_POWER;
}

// The words that hold the byte are not settled any more, but for one of the family that `corrects` it.
CC_INLINE void add_error(const Maps& maps, Member& member, u32 offset, u32 error, u32 corrects = NONE) {
  if (!error) return;
  member.bytes[offset] ^= u8(error);
  CC_UNROLL
  for (u32 family = 0; family < 2; ++family) {
    const u32 word = family == corrects ? NO_POWER : maps.owners[offset][family];
    if (word != NO_POWER) atomicOr(&member.unsettled[family][word / 32], 1u << word % 32);
  }
}

template <u32 Number>
CC_INLINE u32 count_flags(const Maps& maps, const Member& member, u32 word) {
  u32 count = 0;
  _Pragma("unroll 4") for (const auto& offsets : maps.of<Number>().offsets) count +=
      member.flags[offsets[word]] & FLAGGED;
  return count;
}
