// Decodes binary BCH words: packs each, divides it, and finds the errors of a nonzero remainder.
#pragma once
#include "bits/bch.h"
#include "core/job.h"

template <class Team, class F>
struct BinaryWordKernel : KernelBase<Team, F, BinaryWordJob> {
  CC_KERNEL_MEMBERS(BinaryWordJob);
  const Division& division;
  const u32 pitch, size;
  u64* const words;
  u8* const parities;  // of extended words
  const BchDecoder decoder;

  CC_INLINE BinaryWordKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        division(plan.line.division),
        pitch(limbs_of(division)),
        size(division.length + plan.is_extended),
        words(arena.take<u64>(u64(pitch) << job.group_bits)),
        parities(arena.take<u8>(plan.is_extended << job.group_bits)),
        decoder(arena, plan.line, 1u << job.group_bits) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const u8* const base = received(group.array(member)) + (plan.descending ? 0 : plan.is_extended);
      pack_line(team, division, base, plan.descending, words + member * pitch);
    }
    team.sync();
    for (u32 member : team.each(group.count)) {
      if (plan.is_extended) parities[member] = parity_of(group.array(member), words + member * pitch);
      divide<Team>(division, words + member * pitch);
      decoder.find_locator(member, words + member * pitch);
    }
    decoder.find_roots(team, group.count);
    for (u32 member : team.each(group.count)) correct(group.array(member), member);
  }

 private:
  CC_INLINE const u8* received(i64 array) const { return static_cast<const u8*>(job.received) + array * size; }
  CC_INLINE u32 border() const { return place_of(0, size, plan.descending); }

  CC_INLINE u8 parity_of(i64 array, const u64* base) const {
    u64 sum = received(array)[border()];
    for (u32 limb = 0; limb < pitch; ++limb) sum ^= base[limb];
    return count_ones(sum) & 1;
  }

  CC_INLINE void correct(i64 array, u32 member) const {
    const u32 in_base = decoder.error_count(member);
    if (in_base == NONE) return;
    const u32 in_border = plan.is_extended ? (parities[member] ^ in_base) & 1 : 0, errors = in_base + in_border;
    if (errors > decoder.radius) return;
    u8* const codeword = static_cast<u8*>(job.codewords) + array * size;
    for (u32 k = 0; k < in_base; ++k)
      codeword[place_of(decoder.slot(member).roots[k] + plan.is_extended, size, plan.descending)] ^= 1;
    if (in_border) codeword[border()] ^= 1;
    job.status[array] = errors ? CORRECTED : CLEAN;
    job.corrected[array] = i32(errors);
  }
};
