// Repairs a family of binary BCH words straight from their blocks. A thread divides each word in registers as it reads
// it, and counts its zeros. bits/bch.h finds the errors of a nonzero remainder.
//   LIMBS, LENGTH, PADDING   those of the Division
//   BIT_ORDER                bit i of a byte is stored as the bit i XOR this
//   MOST_ZEROS               of a word that counts as erased flash, or NONE
//   SLOT_WORDS               the size of a BchSlot
#include "specialised/reading.h"
#include "specialised/stored.h"

namespace general {
#include "blocks/packed.h"
#include "cuda/team.h"
}  // namespace general
using general::BchDecoder;
using general::BitRun;

struct Maps {
  u64 cancellers[16][LIMBS][16];           // the remainder of each value of each nibble of the first message limb
  alignas(16) u64 of_masks[WORDS][LIMBS];  // the remainder of each word's mask
};

struct Shared {
  NoTables tables;
  alignas(16) u32 slots[THREADS * SLOT_WORDS];
  u32 exchange[THREADS / WARP];
  bool is_erased[THREADS];
};

// Eight stored bytes, from the lowest on, as bits from the highest on.
CC_INLINE u64 in_order(u64 bytes) {
  u64 bits = u64(__byte_perm(u32(bytes), 0, 0x0123)) << 32 | __byte_perm(u32(bytes >> 32), 0, 0x0123);
  const auto swap = [&](u32 span, u64 lower) { bits = (bits & lower) << span | (bits >> span & lower); };
  if (BIT_ORDER & 1) swap(1, 0x5555555555555555ull);
  if (BIT_ORDER & 2) swap(2, 0x3333333333333333ull);
  if (BIT_ORDER & 4) swap(4, 0x0F0F0F0F0F0F0F0Full);
  return bits;
}

// Long division of a word whose bits come in pieces of any length, from the highest power on.
class BitDivision {
 public:
  u64 remainder[LIMBS] = {};

  CC_INLINE explicit BitDivision(const Maps& maps) : maps(maps) {}

  // The top `count` bits, which are from 1 to 64. The others are zero.
  CC_INLINE void take(u64 bits, u32 count) {
    const u64 limb = waiting | bits >> held;
    waiting = limb, held += count;
    if (held < 64) return;
    held -= 64;
    waiting = held ? bits << (count - held) : 0;
    step(limb);
  }

 private:
  CC_INLINE void step(u64 limb) {
    const u64 leading = remainder[LIMBS - 1];
    CC_UNROLL
    for (u32 index = LIMBS; index--;) remainder[index] = index ? remainder[index - 1] : limb;
    CC_UNROLL
    for (u32 nibble = 0; nibble < 16; ++nibble) {
      const u64* const canceller =
          at_nibble(maps.cancellers[nibble][0], u32(leading >> nibble / 8 * 32), nibble % 8 * 4);
      CC_UNROLL
      for (u32 index = 0; index < LIMBS; ++index) remainder[index] ^= canceller[16 * index];
    }
  }

  const Maps& maps;
  u64 waiting = 0;
  u32 held = -(LENGTH + PADDING) % 64;  // zeros come first, so that the word ends with a limb
};

// Visits (bits, count) for the pieces of a run, as `BitDivision::take` takes them.
template <class Visit>
CC_INLINE void for_pieces(const u8* block, const BitRun run, Visit visit) {
  const u8* const first = block + run.first_bit / 8;
  const i32 start = run.first_bit % 8, end = start + run.length, bytes = (end + 7) / 8;
  const auto cut = [&](i32 offset, u64 limb, i32 width) {
    const i32 low = start > 8 * offset ? start - 8 * offset : 0,
              high = end - 8 * offset < width ? end - 8 * offset : width;
    if (low < high) visit(in_order(limb) << low & ~0ull << (64 - (high - low)), high - low);
  };
  if (bytes > i32(sizeof(Piece))) {
    for_limbs(first, bytes, [&](i32 offset, u64 limb) { cut(offset, limb, 64); });
    return;
  }
  CC_ROLLED
  for (i32 offset = 0; offset < bytes; ++offset) cut(offset, first[offset], 8);
}

struct BitWords {
  Shared& shared;
  const Maps& maps;
  const general::PackedRepairPlan& plan;
  const BchDecoder& decoder;
  const StoredGroup& stored;

  CC_INLINE void examine(u32 word) const {
    BitDivision division(maps);
    const u32 zeros = divide(word, division);
    CC_UNROLL
    for (u32 limb = 0; limb < LIMBS; ++limb) division.remainder[limb] ^= maps.of_masks[word % WORDS][limb];
    u64 seen = 0;
    for (u64 limb : division.remainder) seen |= limb;
    // Erased flash may lie near a codeword, so only that codeword itself is taken for written.
    shared.is_erased[word] = MOST_ZEROS != NONE && zeros <= MOST_ZEROS && (seen || !zeros);
    if (shared.is_erased[word]) return decoder.skip(word, 0), void(*decoder.slot(word).root_count = zeros);
    if (HAS_ERASURES && has_flags(word)) return decoder.skip(word, NONE);
    if (!seen) return decoder.skip(word, 0);
    decoder.find_locator_of_damaged(word, [&](u32 index) {  // an index into registers would put them in memory
      u64 found = 0;
      CC_UNROLL
      for (u32 limb = 0; limb < LIMBS; ++limb) found = limb == index ? division.remainder[limb] : found;
      return found;
    });
  }

  CC_INLINE u8 correct(u32 word) const {
    const general::BchSlot slot = decoder.slot(word);
    if (shared.is_erased[word]) return *slot.root_count ? erase(word), CORRECTED : CLEAN;
    const u32 errors = decoder.error_count(word);
    if (errors == NONE) return FAILED;
    const u32* const positions = plan.positions.data() + word % WORDS * LENGTH;
    CC_ROLLED
    for (u32 k = 0; k < errors; ++k) {
      if (positions[slot.roots[k]] == NONE) return FAILED;
    }
    CC_ROLLED
    for (u32 k = 0; k < errors; ++k) flip(word, positions[slot.roots[k]]);
    return errors ? CORRECTED : CLEAN;
  }

 private:
  CC_INLINE general::StoredWord runs_of(u32 word) const { return {plan.line.division, plan.stored, word % WORDS}; }

  CC_INLINE void flip(u32 word, u32 bit) const { stored.block(word)[bit / 8] ^= general::mask_of(bit ^ BIT_ORDER); }

  // Returns the number of stored bits that are zero. A term that is not stored is taken as zero.
  CC_INLINE u32 divide(u32 word, BitDivision& division) const {
    const general::StoredWord runs = runs_of(word);
    u32 zeros = 0, left = LENGTH + PADDING;
    CC_ROLLED
    for (const BitRun* run = runs.first;; ++run) {
      const u32 below = run == runs.last ? 0 : run->lowest_power + run->length + PADDING;
      CC_ROLLED
      for (u32 count; (count = lesser(left - below, 64)); left -= count) division.take(0, count);
      if (run == runs.last) return zeros;
      left -= run->length, zeros += run->length;
      for_pieces(stored.received(word), *run, [&](u64 bits, u32 count) {
        if (MOST_ZEROS != NONE) zeros -= count_ones(bits);
        division.take(bits, count);
      });
    }
  }

  CC_INLINE bool has_flags(u32 word) const {
    const general::StoredWord runs = runs_of(word);
    u64 seen = 0;
    CC_ROLLED
    for (const BitRun* run = runs.first; run != runs.last; ++run) {
      const u8* const first = stored.erasures(word) + run->first_bit / 8;
      const u32 bytes = (run->first_bit % 8 + run->length + 7) / 8;
      if (bytes > sizeof(Piece)) for_limbs(first, bytes, [&](i32, u64 flags) { seen |= flags; });
      CC_ROLLED
      for (u32 byte = 0; byte < bytes && bytes <= sizeof(Piece); ++byte) seen |= first[byte];
    }
    return seen;
  }

  CC_INLINE void erase(u32 word) const {
    const general::StoredWord runs = runs_of(word);
    CC_ROLLED
    for (const BitRun* run = runs.first; run != runs.last; ++run) {
      u32 bit = run->first_bit;
      for_pieces(stored.received(word), *run, [&](u64 bits, u32 count) {
        CC_ROLLED
        for (u64 zeros = ~bits & ~0ull << (64 - count); zeros; zeros &= zeros - 1)
          flip(word, bit + 63 - count_ones((zeros - 1) & ~zeros));
        bit += count;
      });
    }
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_stored_bits(const u8* tables, const u32* chosen, CC_STORED_PARAMETERS, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const auto& plan = plan_among<general::PackedRepairPlan>(tables);
  Arena slots = arena_at(shared.slots), exchange = arena_at(shared.exchange);
  const general::BlockTeam<u8, true> team(exchange);
  const BchDecoder decoder(slots, plan.line, THREADS);
  for_groups(chosen, arrays, [&](const Group& group) {
    const StoredGroup stored{group, received, erasures, blocks, parts};
    const BitWords words{shared, maps_among<Maps>(tables), plan, decoder, stored};
    stored.start();
    if (threadIdx.x < group.count * WORDS) words.examine(threadIdx.x);
    decoder.find_roots(team, group.count * WORDS);
    // One thread corrects a block, as its words may share bytes.
    for (u32 member : shared_out(group.count)) {
      CC_ROLLED
      for (u32 word = member * WORDS; word < (member + 1) * WORDS; ++word) stored.part(word) = words.correct(word);
    }
  });
}
