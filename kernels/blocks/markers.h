// Finds a frame's marker at any bit of a stream. Two shuffles count the wrong bits of a vector of bytes.
#pragma once
#include "blocks/common.h"
#include "fields/single.h"

template <class Team, class F>
struct FindMarkersKernel : KernelBase<Team, F, FindMarkersJob> {
  CC_KERNEL_MEMBERS(FindMarkersJob);
  using L = typename Team::WideBytes;
  CC_INLINE FindMarkersKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const u8* const stretch = job.stretches + group.array(member) * (plan.span + plan.length);
      u8* const hits = job.hits + group.array(member) * plan.span;
      for (u32 at : team.in_warp(plan.span, L::width)) L::store(hits + at, starts_in(stretch + at));
    }
  }

 private:
  CC_INLINE typename L::V starts_in(const u8* bytes) const {
    const u8* distances = plan.distances.data();
    const typename L::V most_wrong = L::splat(plan.tolerance),
                        least_if_inverted = L::splat(plan.may_be_inverted ? plan.bits - plan.tolerance : plan.bits + 1);
    typename L::V starts = L::splat(0);
    CC_ROLLED
    for (u32 shift = 0; shift < plan.shifts; ++shift) {
      typename L::V wrong = L::splat(0);
      CC_ROLLED
      for (u32 index = 0; index < plan.length; ++index, distances += 32) {
        const typename L::V value = L::load(bytes + index);
        wrong =
            wrong + L::lookup_nibble(distances, value & L::splat(15)) + L::lookup_nibble(distances + 16, value >> 4);
      }
      starts = starts | keep((wrong <= most_wrong) | (wrong >= least_if_inverted), L::splat(mask_of(shift)));
    }
    return starts;
  }
};
