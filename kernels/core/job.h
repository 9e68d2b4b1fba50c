// What a kernel is handed, and the loop that walks a batch in groups.
//
// Each kernel has a job of its own, declared in cc2d_gpu/_plans. Beside the kernel's buffers, a job holds
// the `field` tables, the `plan`, the number of `arrays`, the `group_bits` and `chosen`: how many arrays
// to work on and then their indices, or null for all.
#pragma once
#include "generated/declarations.h"

// Arrays that a team works on together. A cell holds one symbol of each, side by side.
struct Group {
  const u32* indices;
  i64 first;
  u32 count;
  u32 bits;
  CC_INLINE u32 size() const { return 1u << bits; }
  CC_INLINE i64 array(u32 member) const { return indices ? indices[first + member] : first + member; }
};

template <class Kernel, class Job>
CC_INLINE void run_groups(Kernel& kernel, const Job& job, i64 first_group, i64 group_step) {
  const i64 total = job.chosen ? job.chosen[0] : job.arrays;
  const i64 size = i64(1) << job.group_bits;
  for (i64 first = first_group * size; first < total; first += group_step * size) {
    const u32 count = u32(total - first < size ? total - first : size);
    kernel.run(Group{job.chosen ? job.chosen + 1 : nullptr, first, count, job.group_bits});
    kernel.team.sync();
    if ((first >> job.group_bits & 7) == 7) allow_stop();
  }
}

// Every kernel takes its working memory in its constructor and does its work in run().
template <class Team, class F, class Job>
struct KernelBase {
  const Team& team;
  const F& f;
  const Job& job;
  decltype(*Job::plan) plan;
  CC_INLINE KernelBase(const Team& team, const F& f, const Job& job) : team(team), f(f), job(job), plan(*job.plan) {}
};

#define CC_KERNEL_MEMBERS(ItsJob)        \
  using Job = ItsJob;                    \
  using Base = KernelBase<Team, F, Job>; \
  using Base::f;                         \
  using Base::job;                       \
  using Base::plan;                      \
  using Base::team;                      \
  using T = typename F::T;               \
  using V = typename F::V;               \
  using Mask = typename F::Mask
