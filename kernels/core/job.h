// What a kernel is handed, and the loop that walks a batch in groups.
#pragma once
#include "core/types.h"

// The buffers of cc2d_gpu._backends.protocol.Batch. Those a kernel does not use are null.
struct Job {
  const void* field;
  const void* plan;
  const void* input;
  const u8* erasures;
  const void* known;  // right-hand sides: syndromes, or b of a x = b
  void* guess;        // an earlier stage's arrays
  u8* flags;
  void* output;
  u8* status;
  i32* counts;
  u32* chosen;  // how many arrays to work on, then their indices; null for all
  i64 arrays;
  u32 group_bits;
};

// Arrays that a team works on together. A cell holds one symbol of each, side by side.
struct Group {
  const u32* indices;
  i64 first;
  u32 count;
  u32 bits;
  CC_INLINE u32 size() const { return 1u << bits; }
  CC_INLINE i64 array(u32 member) const { return indices ? indices[first + member] : first + member; }
};

template <class Kernel>
CC_INLINE void run_groups(Kernel& kernel, const Job& job, i64 first_group, i64 group_step) {
  const u32* chosen = Kernel::writes_chosen ? nullptr : job.chosen;
  const i64 total = chosen ? chosen[0] : job.arrays;
  const i64 size = i64(1) << job.group_bits;
  for (i64 first = first_group * size; first < total; first += group_step * size) {
    const u32 count = u32(total - first < size ? total - first : size);
    kernel.run(Group{chosen ? chosen + 1 : nullptr, first, count, job.group_bits});
    kernel.team.sync();
  }
}

// Every kernel takes its working memory in its constructor and does its work in run().
template <class Team, class F, class Plan>
struct KernelBase {
  static constexpr bool writes_chosen = false;
  const Team& team;
  const F& f;
  const Job& job;
  const Plan& plan;
  CC_INLINE KernelBase(const Team& team, const F& f, const Job& job)
      : team(team), f(f), job(job), plan(*static_cast<const Plan*>(job.plan)) {}
};

#define CC_KERNEL_MEMBERS(Plan)           \
  using Base = KernelBase<Team, F, Plan>; \
  using Base::f;                          \
  using Base::job;                        \
  using Base::plan;                       \
  using Base::team;                       \
  using T = typename F::T;                \
  using V = typename F::V;                \
  using Mask = typename F::Mask
