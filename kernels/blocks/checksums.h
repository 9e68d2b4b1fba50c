// CRCs, eight bytes a step (Kounavis and Berry's "slicing by 8"), with a thread for each span.
#pragma once
#include "blocks/common.h"

template <class Team, class F>
struct ChecksumKernel : KernelBase<Team, F, ChecksumJob> {
  CC_KERNEL_MEMBERS(ChecksumJob);
  CC_INLINE ChecksumKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 item : team.each(plan.spans << group.bits)) {
      const u32 member = item & (group.size() - 1), span = item >> group.bits;
      if (member >= group.count) continue;
      const u8* const start = job.blocks + group.array(member) * plan.size + span * plan.span_stride;
      u32 sum = 0;
      for (u32 piece = 0; piece < plan.pieces.size; piece += 2)
        sum = extended(sum, start + plan.pieces[piece], plan.pieces[piece + 1]);
      job.sums[group.array(member) * plan.spans + span] = sum;
    }
  }

 private:
  CC_INLINE u32 extended(u32 sum, const u8* bytes, u32 count) const {
    const u32* const slices = plan.slices.data();
    CC_ROLLED
    for (; count >= 8; count -= 8, bytes += 8) {
      const u32 mixed = sum ^ u32(load_little_endian(bytes));
      sum = 0;
      CC_UNROLL
      for (u32 k = 4; k < 8; ++k) sum ^= slices[256 * (7 - k) + bytes[k]];
      CC_UNROLL
      for (u32 k = 0; k < 4; ++k) sum ^= slices[256 * (7 - k) + u8(mixed >> 8 * k)];
    }
    for (; count; --count) sum = sum >> 8 ^ slices[u8(sum) ^ *bytes++];
    return sum;
  }
};
