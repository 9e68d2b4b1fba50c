// Adds up what went wrong in a simulation. cc2d_gpu/_plans/counting.py describes the plan. A warp takes each array.
#pragma once
#include "core/job.h"

template <class Team, class F>
struct CountErrorsKernel : KernelBase<Team, F, CountErrorsJob> {
  CC_KERNEL_MEMBERS(CountErrorsJob);
  u32* const suspicions;  // of each member, which is right if there are none

  CC_INLINE CountErrorsKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), suspicions(arena.take<u32>(1u << job.group_bits)) {}

  // Most arrays are right, so the group's are first compared as one run of bytes.
  CC_INLINE void run(const Group& group) {
    const u32 bytes = plan.symbols * plan.width;
    for (u32 member : team.each(group.count)) suspicions[member] = 0;
    team.sync();
    team.for_differing_stretches(of(job.sent, group.first), of(job.decoded, group.first), group.count * bytes,
                                 [&](u32 first, u32 last) {
                                   for (u32 member = first / bytes; member <= last / bytes; ++member)
                                     team.claim(suspicions + member);
                                 });
    team.sync();
    for (u32 member : team.each(group.count)) {
      if (!job.ok[group.first + member]) team.add(job.totals + FAILURES, 1);
    }
    for (u32 member : team.warps(group.count)) {
      if (suspicions[member]) count(group.first + member);
    }
  }

 private:
  CC_INLINE const u8* of(const void* arrays, i64 array) const {
    return static_cast<const u8*>(arrays) + array * plan.symbols * plan.width;
  }

  CC_INLINE void count(i64 array) const {
    const u8 *const sent = of(job.sent, array), *const decoded = of(job.decoded, array);
    const u8* const in_message = plan.in_message.data();
    const u32 width = plan.width;
    u32 symbols = 0, bits = 0;
    for (u32 place : team.in_warp(plan.symbols)) {
      const u32 difference = read_symbol<u32>(sent, place, width) ^ read_symbol<u32>(decoded, place, width);
      if (difference) ++symbols, bits += in_message[place] * count_ones(difference);
    }
    symbols = team.sum_in_warp(symbols), bits = team.sum_in_warp(bits);
    if (!symbols || !team.leads_warp()) return;
    team.add(job.totals + WRONG_SYMBOLS, symbols), team.add(job.totals + WRONG_BITS, bits);
    if (job.ok[array]) team.add(job.totals + MISCORRECTIONS, 1);
  }
};
