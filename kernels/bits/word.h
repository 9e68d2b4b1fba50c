// Decodes binary BCH words: packs each, divides it, and finds the errors of a nonzero remainder.
#pragma once
#include "bits/bch.h"
#include "core/job.h"

template <class Team, class F>
struct BinaryWordKernel : KernelBase<Team, F, BinaryWordJob> {
  CC_KERNEL_MEMBERS(BinaryWordJob);
  const Division& division;
  const u32 pitch;
  u64* const words;
  const BchDecoder decoder;

  CC_INLINE BinaryWordKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        division(plan.line.division),
        pitch(limbs_of(division)),
        words(arena.take<u64>(u64(pitch) << job.group_bits)),
        decoder(arena, plan.line, 1u << job.group_bits) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const u8* const received = static_cast<const u8*>(job.received) + group.array(member) * division.length;
      pack_line(team, division, received, plan.descending, words + member * pitch);
    }
    team.sync();
    for (u32 member : team.each(group.count)) {
      divide<Team>(division, words + member * pitch);
      decoder.find_locator(member, words + member * pitch);
    }
    decoder.find_roots(team, group.count);
    for (u32 member : team.each(group.count)) correct(group.array(member), member);
  }

 private:
  CC_INLINE void correct(i64 array, u32 member) const {
    const u32 errors = decoder.error_count(member);
    if (errors == NONE) return;
    u8* const codeword = static_cast<u8*>(job.codewords) + array * division.length;
    for (u32 k = 0; k < errors; ++k)
      codeword[place_of(decoder.slot(member).roots[k], division.length, plan.descending)] ^= 1;
    job.status[array] = errors ? CORRECTED : CLEAN;
    job.corrected[array] = i32(errors);
  }
};
