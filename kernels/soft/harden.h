// The hard decisions of each array, and what its LLRs are scaled by. A warp takes each.
#pragma once
#include "soft/reliabilities.h"

template <class Team, class F>
struct HardenKernel : KernelBase<Team, F, HardenJob> {
  CC_KERNEL_MEMBERS(HardenJob);
  CC_INLINE HardenKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const i64 array = group.array(member);
      const u32* llrs = job.llrs + array * plan.symbols * plan.bits;
      decide(llrs, array * plan.symbols);
      summarise(llrs, job.summaries + 2 * array);
    }
  }

 private:
  CC_INLINE void decide(const u32* __restrict llrs, i64 start) const {
    const SoftShape shape = plan;
    if (shape.bits == 1) {  // which the compiler can do in vectors
      u8* __restrict const hard = static_cast<u8*>(job.hard) + start;
      for (u32 place : team.in_warp(shape.symbols)) hard[place] = is_negative(llrs[place]);
      return;
    }
    for (u32 place : team.in_warp(shape.symbols)) {
      u32 symbol = 0;
      for (u32 bit = 0; bit < shape.bits; ++bit) symbol = 2 * symbol + is_negative(llrs[place * shape.bits + bit]);
      set_symbol(shape, job.hard, start + place, symbol);
    }
  }

  CC_INLINE void summarise(const u32* llrs, u32* summary) const {
    u64 sum = 0;
    u32 summed = 0, erased = 0;
    for (u32 bit : team.in_warp(plan.symbols * plan.bits)) {
      const u32 reliability = reliability_of(llrs[bit]),
                is_ordinary = reliability - LEAST_RELIABILITY < INFINITE_RELIABILITY - LEAST_RELIABILITY;
      sum += reliability & -is_ordinary, summed += is_ordinary, erased += reliability < LEAST_RELIABILITY;
    }
    u64 total = 0;
    for (u32 shift = 0; shift < 64; shift += 22) total += u64(team.sum_in_warp(u32(sum >> shift) % (1 << 22))) << shift;
    summed = team.sum_in_warp(summed), erased = team.sum_in_warp(erased);
    if (team.leads_warp())
      summary[0] = summed ? u32(total / summed >> MANTISSA_BITS) : EXPONENT_BIAS, summary[1] = erased;
  }
};
