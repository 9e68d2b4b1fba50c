// Gives a status to the codeword that a trial has written, or puts back what was received.
#pragma once
#include "decoding/reporting.h"

template <class Team, class F>
struct AdoptKernel : KernelBase<Team, F, AdoptJob> {
  CC_KERNEL_MEMBERS(AdoptJob);
  CC_INLINE AdoptKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    if (team.leads()) job.status[array] = FAILED;
    if (job.trial_status[array] > BEYOND_RADIUS) return restore_received(team, f, job, array, plan.size);
    report_codeword(team, f, job, plan.guarantee, array, plan.size);
    if (team.leads() && job.status[array] == BEYOND_RADIUS) job.status[array] = u8(plan.beyond_radius);
  }
};
