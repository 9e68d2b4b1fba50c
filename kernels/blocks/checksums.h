// CRCs, eight bytes a step (Kounavis and Berry's "slicing by 8"), with a thread for each span.
#pragma once
#include "blocks/common.h"

template <class Team, class F>
struct ChecksumKernel : KernelBase<Team, F, ChecksumJob> {
  CC_KERNEL_MEMBERS(ChecksumJob);
  u64* const limbs;

  CC_INLINE ChecksumKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), limbs(arena.take<u64>(Team::multiplies_without_carries ? plan.weights.size : 0)) {}

  CC_INLINE void run(const Group& group) {
    for (u32 item : team.each(plan.spans << group.bits)) {
      const u32 member = item & (group.size() - 1), span = item >> group.bits;
      if (member >= group.count) continue;
      job.sums[group.array(member) * plan.spans + span] =
          of_span(job.blocks + group.array(member) * plan.size + span * plan.span_stride);
    }
  }

 private:
  CC_INLINE u32 of_span(const u8* span) const {
    if constexpr (Team::multiplies_without_carries) {
      load_limbs(span);
      const auto sum = Team::carryless_dot(limbs, plan.weights.data(), plan.weights.size);
      u8 shortened[16];
      store_little_endian(shortened, plan.shifts_right ? sum.low : reversed_bytes(sum.high));
      store_little_endian(shortened + 8, plan.shifts_right ? sum.high : reversed_bytes(sum.low));
      return extended(0, shortened, 16);
    } else {
      u32 sum = 0;
      for (u32 piece = 0; piece < plan.pieces.size; piece += 2)
        sum = extended(sum, span + plan.pieces[piece], plan.pieces[piece + 1]);
      return sum;
    }
  }

  CC_INLINE void load_limbs(const u8* span) const {
    u64* const target = limbs;
    const u32 count = plan.weights.size;
    target[0] = target[1] = 0;
    u8* end = reinterpret_cast<u8*>(target + count);
    for (u32 piece = plan.pieces.size; piece; piece -= 2) {
      end -= plan.pieces[piece - 1];
      team.copy_bytes(end, span + plan.pieces[piece - 2], plan.pieces[piece - 1]);
    }
    if (plan.shifts_right) return;
    for (u32 limb = 0; limb < count; ++limb) target[limb] = reversed_bytes(target[limb]);
  }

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
