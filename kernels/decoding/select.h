// Lists the arrays that the next stage should take, so that its lanes are full.
#pragma once
#include "core/job.h"

template <class Team, class F>
struct SelectKernel : KernelBase<Team, F, SelectJob> {
  CC_KERNEL_MEMBERS(SelectJob);
  CC_INLINE SelectKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const u8* status = job.status + group.first;
    const u32 wanted = plan.status, size = plan.size;
    if (plan.erasure_filter == EITHER) {
      for (u32 member : team.each(group.count)) {
        if (status[member] == wanted) choose(group.first + member);
      }
      return;
    }
    for (u32 member : team.warps(group.count)) {
      if (status[member] != wanted) continue;
      const u8* erasures = job.erasures + (group.first + member) * size;
      if (has_enough(erasures, size) != (plan.erasure_filter == WITH_ERASURES)) continue;
      if (team.leads_warp()) choose(group.first + member);
    }
  }

 private:
  CC_INLINE bool has_enough(const u8* erasures, u32 size) const {
    if (plan.fewest == 1) {
      u8 seen = 0;
      for (u32 position : team.in_warp(size)) seen |= erasures[position];
      return team.any_in_warp(seen != 0);
    }
    u32 count = 0;
    for (u32 position : team.in_warp(size)) count += erasures[position] != 0;
    return team.sum_in_warp(count) >= plan.fewest;
  }

  CC_INLINE void choose(i64 array) const { job.selection[1 + team.claim(job.selection)] = u32(array); }
};
