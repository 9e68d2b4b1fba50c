// The last word on each block. cc2d_gpu/_plans/blocks.py gives the rules.
#pragma once
#include "algorithms/verdict.h"
#include "blocks/common.h"

// The highest of a block's statuses is its worst.
CC_INLINE u32 worst_status(const u8* parts, u32 count) {
  u32 worst = CLEAN;
  for (u32 part = 0; part < count; ++part) worst = greater(worst, parts[part]);
  return worst;
}

// One thread takes a block, and reads few of its bytes.
template <class Team, class F>
struct MarkerKernel : KernelBase<Team, F, MarkerJob> {
  CC_KERNEL_MEMBERS(MarkerJob);
  CC_INLINE MarkerKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) {
      const i64 block = group.array(member);
      judge(job.received + block * plan.size, job.blocks + block * plan.size, job.parts + block * plan.parts);
    }
  }

 private:
  CC_INLINE void judge(const u8* received, u8* block, u8* parts) const {
    u32 wrong_bits = 0;
    for (u32 index = 0; index < plan.marker.size; ++index)
      wrong_bits += count_ones(received[index] ^ plan.marker[index]);
    const bool filler = wrong_bits >= plan.filler_from && is_filler(block);
    if (filler || wrong_bits >= plan.inverted_from) {
      for (u32 index = 0; index < plan.size; ++index) block[index] = received[index];
      for (u32 part = 0; part < plan.parts; ++part) parts[part] = u8(greater(parts[part], filler ? FAILED : AMBIGUOUS));
    } else if (wrong_bits && is_good(worst_status(parts, plan.parts))) {
      for (u32 index = 0; index < plan.marker.size; ++index) block[index] = plan.marker[index];
      parts[0] = u8(greater(parts[0], CORRECTED));
    }
  }

  CC_INLINE bool is_filler(const u8* block) const {
    const u8 first = block[plan.marker.size];
    if (first != 0x00 && first != 0xFF) return false;
    for (u32 index = plan.marker.size; index < plan.size; ++index) {
      if (block[index] != first) return false;
    }
    return true;
  }
};

template <class Team, class F>
struct SettleKernel : KernelBase<Team, F, SettleJob> {
  CC_KERNEL_MEMBERS(SettleJob);
  CC_INLINE SettleKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.rows(group.count)) {
      const i64 block = group.array(member);
      const u8* const parts = job.parts + block * plan.parts;
      for (u32 part : team.along_row(plan.parts)) job.good[block * plan.parts + part] = is_good(parts[part]);
      u32 status = worst_status(parts, plan.parts), changed = 0;
      if (!is_good(status) && plan.part_size) put_back_lost_parts(block, parts);
      if (status != CLEAN) changed = count_changes(block);
      if (is_good(status) && !changed) status = CLEAN;
      if (status == BEYOND_RADIUS && plan.guarantee.distance) status = by_the_guarantee(block);
      if (!team.leads_row()) continue;
      job.status[block] = u8(status);
      job.corrected[block] = i32(changed);
    }
  }

 private:
  CC_INLINE void put_back_lost_parts(i64 block, const u8* parts) const {
    for (u32 part = 0; part < plan.parts; ++part) {
      const i64 start = block * plan.size + part * plan.part_size;
      if (!is_good(parts[part])) team.copy_row(job.blocks + start, job.received + start, plan.part_size);
    }
    team.sync_row();
  }

  CC_INLINE u32 count_changes(i64 block) const {
    const u8 *const received = job.received + block * plan.size, *const repaired = job.blocks + block * plan.size;
    return team.sum_in_row(team.count_differences(received, repaired, plan.size));
  }

  CC_INLINE u32 by_the_guarantee(i64 block) const {
    u32 errors = 0, erased = 0;
    for (u32 index : team.along_row(plan.size)) {
      const i64 at = block * plan.size + index;
      const u32 difference = job.received[at] ^ job.blocks[at];
      if (job.erasures && job.erasures[at])
        erased += plan.in_bits ? 8 : 1;
      else if (difference)
        errors += plan.in_bits ? count_ones(difference) : 1;
    }
    return verdict(plan.guarantee, 1, team.sum_in_row(errors), team.sum_in_row(erased));
  }
};
