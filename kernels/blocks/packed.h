// Binary words that lie in a block as runs of bits. One thread takes a block, a word at a time: it loads
// the word into limbs and divides it, and bits/bch.h finds the errors of a nonzero remainder.
#pragma once
#include "bits/bch.h"
#include "blocks/common.h"

struct BitRun {
  u32 first_bit, lowest_power, length;
};

// From the run's end: the bits that fill up a limb, then whole limbs, then the rest.
CC_INLINE void load_run(const u8* block, const BitRun run, u32 padding, u64* word) {
  const u32 target = run.lowest_power + padding, head = lesser(-target % 64, run.length);
  u64* limb = word + target / 64;
  u32 left = run.length - head;
  if (head) *limb++ |= stored_bits(block, run.first_bit + left, head) << target % 64;
  const u32 shift = (run.first_bit + left) % 8, whole = left / 64;
  const u8* at = block + (run.first_bit + left) / 8;
  if (shift) {
    for (u32 k = 0; k < whole; ++k, at -= 8)
      limb[k] = reversed_bytes(load_little_endian(at - 8)) << shift | *at >> (8 - shift);
  } else {
    CC_UNROLL_FOUR
    for (u32 k = 0; k < whole; ++k, at -= 8) limb[k] = reversed_bytes(load_little_endian(at - 8));
  }
  if (left % 64) limb[whole] |= stored_bits(block, run.first_bit, left % 64);
}

// From the run's start: the bits that fill up a byte, then whole bytes, then the rest.
CC_INLINE void store_run(u8* block, const BitRun run, u32 padding, const u64* word) {
  const u32 lowest = run.lowest_power + padding, head = lesser(-run.first_bit % 8, run.length);
  u32 left = run.length - head;
  if (head) set_stored_bits(block, run.first_bit, head, bits_from(word, lowest + left, head));
  u8* at = block + (run.first_bit + head) / 8;
  while (left >= 8) {
    const u32 count = lesser(left & ~7u, 64);
    left -= count;
    u64 bits = bits_from(word, lowest + left, count);
    for (u32 byte = count / 8; byte--; bits >>= 8) at[byte] = u8(bits);
    at += count / 8;
  }
  if (left) set_stored_bits(at, 0, left, bits_from(word, lowest, left));
}

// The runs of one word of a family.
struct StoredWord {
  const Division& division;
  const BitRun *first, *last;

  CC_INLINE StoredWord(const Division& division, const BitRuns& stored, u32 number)
      : division(division),
        first(stored.runs.data<BitRun>() + stored.starts[number]),
        last(stored.runs.data<BitRun>() + stored.starts[number + 1]) {}

  // The terms below `lowest_power` are left zero.
  CC_INLINE void load(const u8* block, u64* word, u32 lowest_power = 0) const {
    for (u32 limb = 0, count = limbs_of(division); limb < count; ++limb) word[limb] = 0;
    for (const BitRun* run = first; run < last; ++run) {
      if (run->lowest_power >= lowest_power) load_run(block, *run, division.padding, word);
    }
  }

  // The terms below `end_power`.
  CC_INLINE void store(u8* block, const u64* word, u32 end_power) const {
    for (const BitRun* run = first; run < last; ++run) {
      if (run->lowest_power < end_power) store_run(block, *run, division.padding, word);
    }
  }
};

template <class Team, class F>
struct PackedEncodeKernel : KernelBase<Team, F, PackedEncodeJob> {
  CC_KERNEL_MEMBERS(PackedEncodeJob);
  const u32 pitch;
  u64* const words;

  CC_INLINE PackedEncodeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), pitch(limbs_of(plan.division) | 1), words(arena.take<u64>(u64(pitch) << job.group_bits)) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      u8* const block = job.blocks + group.array(member) * plan.size;
      u64* const word = words + member * pitch;
      for (u32 number = 0; number < plan.words; ++number) {
        const StoredWord stored(plan.division, plan.stored, number);
        stored.load(block, word, plan.division.parities);
        divide<Team>(plan.division, word);
        stored.store(block, word, plan.division.parities);
      }
    }
  }
};

template <class Team, class F>
struct PackedRepairKernel : KernelBase<Team, F, PackedRepairJob> {
  CC_KERNEL_MEMBERS(PackedRepairJob);
  const Division& division;
  const u32 pitch;
  u64* const words;
  const BchDecoder decoder;

  CC_INLINE PackedRepairKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        division(plan.line.division),
        pitch(limbs_of(division) | 1),
        words(arena.take<u64>(u64(pitch) << job.group_bits)),
        decoder(arena, plan.line, 1u << job.group_bits) {}

  CC_INLINE void run(const Group& group) {
    for (u32 number = 0; number < plan.place.words; ++number) {
      for (u32 member : team.each(group.count)) examine(group.array(member), member, number);
      decoder.find_roots(team, group.count);
      for (u32 member : team.each(group.count)) correct(group.array(member), member, number);
    }
  }

 private:
  CC_INLINE u8& part(i64 block, u32 number) const {
    return job.parts[block * plan.place.parts + plan.place.first_part + number];
  }

  CC_INLINE void examine(i64 block, u32 member, u32 number) const {
    if (part(block, number) != FAILED) return decoder.skip(member, NONE);
    const StoredWord stored(division, plan.stored, number);
    u64* const word = words + member * pitch;
    if (job.flags) {
      stored.load(job.flags + block * plan.place.size, word);
      if (!is_zero(word, limbs_of(division))) return decoder.skip(member, NONE);
    }
    stored.load(job.blocks + block * plan.place.size, word);
    divide<Team>(division, word);
    decoder.find_locator(member, word);
  }

  CC_INLINE void correct(i64 block, u32 member, u32 number) const {
    const u32 errors = decoder.error_count(member);
    if (errors == NONE) return;
    const u32 *const positions = plan.positions.data() + number * division.length, *const roots =
                                                                                       decoder.slot(member).roots;
    for (u32 k = 0; k < errors; ++k) {
      if (positions[roots[k]] == NONE) return;
    }
    u8* const bytes = job.blocks + block * plan.place.size;
    for (u32 k = 0; k < errors; ++k) bytes[positions[roots[k]] / 8] ^= mask_of(positions[roots[k]]);
    part(block, number) = errors ? CORRECTED : CLEAN;
  }
};
