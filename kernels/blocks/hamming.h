// The Hamming code of NAND sectors, which cc2d_gpu/_formats/hamming.py defines. One thread takes a block.
#pragma once
#include "blocks/common.h"

// Bit k of `of_zeros` is the parity P(k, 0), and of `of_ones` P(k, 1).
struct HammingParities {
  u32 of_zeros, of_ones;
};

CC_INLINE u32 parity_of(u64 bits) { return count_ones(bits) & 1; }

// The P(k, 1) are the XOR of the addresses of the set bits. An address is that of a row of 64 bytes, then of a limb in
// the row, then of a bit in the limb.
CC_INLINE HammingParities hamming_parities(const u8* sector, u32 address_bits) {
  u64 columns[8] = {};
  u32 of_ones = 0;
  CC_ROLLED
  for (u32 row = 0; row < 1u << (address_bits - 9); ++row, sector += 64) {
    u64 sum = 0;
    CC_UNROLL
    for (u32 column = 0; column < 8; ++column) {
      const u64 limb = load_little_endian(sector + 8 * column);
      sum ^= limb, columns[column] ^= limb;
    }
    of_ones ^= parity_of(sum) * row << 9;
  }
  u64 all = 0;
  CC_UNROLL
  for (u32 column = 0; column < 8; ++column) {
    all ^= columns[column];
    of_ones ^= parity_of(columns[column]) * column << 6;
  }
  CC_UNROLL
  for (u32 k = 0; k < 6; ++k) of_ones ^= parity_of(all & ~(~u64(0) / ((u64(1) << (1 << k)) + 1))) << k;
  return {of_ones ^ parity_of(all) * u32(low_bits(address_bits)), of_ones};
}

template <class Team, class F>
struct HammingKernel : KernelBase<Team, F, HammingJob> {
  CC_KERNEL_MEMBERS(HammingJob);
  CC_INLINE HammingKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      const i64 block = group.array(member);
      u8* const bytes = job.blocks + block * plan.place.size;
      for (u32 word = 0; word < plan.place.words; ++word) {
        if (!job.parts) {
          encode(word, bytes);
          continue;
        }
        u8& part = job.parts[block * plan.place.parts + plan.place.first_part + word];
        if (part == FAILED && !(job.flags && has_a_flag(word, job.flags + block * plan.place.size)))
          part = correct(word, bytes);
      }
    }
  }

 private:
  CC_INLINE const u32* places_of_parities(u32 word) const {
    return plan.parities.data() + 2 * plan.address_bits * word;
  }

  CC_INLINE HammingParities stored_parities(u32 word, const u8* block) const {
    const u32* const places = places_of_parities(word);
    HammingParities found{0, 0};
    for (u32 k = 0; k < plan.address_bits; ++k) {
      found.of_zeros |= symbol_at(block, places[2 * k], 1) << k;
      found.of_ones |= symbol_at(block, places[2 * k + 1], 1) << k;
    }
    return found;
  }

  CC_INLINE void encode(u32 word, u8* block) const {
    const HammingParities parities = hamming_parities(block + plan.starts[word], plan.address_bits);
    const u32* const places = places_of_parities(word);
    for (u32 k = 0; k < plan.address_bits; ++k) {
      set_stored_bits(block, places[2 * k], 1, parities.of_zeros >> k & 1);
      set_stored_bits(block, places[2 * k + 1], 1, parities.of_ones >> k & 1);
    }
  }

  CC_INLINE bool has_a_flag(u32 word, const u8* flags) const {
    const HammingParities on_parities = stored_parities(word, flags);
    u64 found = on_parities.of_zeros | on_parities.of_ones;
    CC_ROLLED
    for (u32 byte = 0; byte < 1u << (plan.address_bits - 3); byte += 8)
      found |= load_little_endian(flags + plan.starts[word] + byte);
    return found != 0;
  }

  CC_INLINE u8 correct(u32 word, u8* block) const {
    u8* const sector = block + plan.starts[word];
    const HammingParities due = hamming_parities(sector, plan.address_bits), stored = stored_parities(word, block);
    const u32 zeros = due.of_zeros ^ stored.of_zeros, ones = due.of_ones ^ stored.of_ones;
    if (!(zeros | ones)) return CLEAN;
    if ((zeros ^ ones) == low_bits(plan.address_bits)) {
      sector[ones / 8] ^= u8(1 << ones % 8);
      return CORRECTED;
    }
    if (count_ones(zeros) + count_ones(ones) > 1) return FAILED;
    const u32 place = places_of_parities(word)[2 * lowest_bit(zeros | ones) + (ones != 0)];
    block[place / 8] ^= mask_of(place);
    return CORRECTED;
  }
};
