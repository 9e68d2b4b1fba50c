// Gives each array its status, after a linear program has filled in its erasures. A warp takes each array.
#pragma once
#include "core/job.h"
#include "rules/status.h"

template <class Team, class F>
struct ConfirmFillingKernel : KernelBase<Team, F, ConfirmFillingJob> {
  CC_KERNEL_MEMBERS(ConfirmFillingJob);
  CC_INLINE ConfirmFillingKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const u32 bytes = plan.size * plan.unit;
    for (u32 member : team.warps(group.count)) {
      const i64 array = group.array(member);
      const u8* const received = static_cast<const u8*>(job.received) + array * bytes;
      u8* const codeword = static_cast<u8*>(job.codewords) + array * bytes;
      const bool is_codeword = !job.flags[array];
      if (!is_codeword) team.copy_bytes(codeword, received, bytes);
      const u32 changed = is_codeword ? count_changes(received, codeword) : 0;
      if (!team.leads_warp()) continue;
      job.status[array] = is_codeword ? status_of(plan.guarantee, {changed, 0, plan.erased}) : u8(FAILED);
      job.corrected[array] = i32(changed);
    }
  }

 private:
  CC_INLINE u32 count_changes(const u8* received, const u8* codeword) const {
    const u32 unit = plan.unit;
    u32 changed = 0;
    for (u32 span = 0; span < plan.spans.size; span += 2) {
      const u32 start = plan.spans[span] * unit, length = plan.spans[span + 1];
      const u8 *const before = received + start, *const after = codeword + start;
      changed += unit == 1   ? team.count_differences(before, after, length)
                 : unit == 2 ? count_wide_differences<u16>(before, after, length)
                             : count_wide_differences<u32>(before, after, length);
    }
    return team.sum_in_warp(changed);
  }

  template <class Symbol>
  CC_INLINE u32 count_wide_differences(const u8* a, const u8* b, u32 length) const {
    u32 count = 0;
    for (u32 index : team.in_warp(length))
      count += reinterpret_cast<const Symbol*>(a)[index] != reinterpret_cast<const Symbol*>(b)[index];
    return count;
  }
};
