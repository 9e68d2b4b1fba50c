// The last word on each block. cc2d_gpu/_plans/blocks.py gives the rules.
//
// 1. Turn its symbols back into stored bytes.
// 2. Judge what parity cannot: whether it is filler, inverted or shifted.
// 3. Put back the parts that are lost, count the changes, and report the worst status.
#pragma once
#include "blocks/conversion.h"
#include "rules/status.h"

// The highest of a block's statuses is its worst.
CC_INLINE u32 worst_status(const u8* parts, u32 count) {
  u32 worst = CLEAN;
  for (u32 part = 0; part < count; ++part) worst = greater(worst, parts[part]);
  return worst;
}

CC_INLINE bool is_all(u8 value, const u8* bytes, u32 count) {
  for (u32 index = 0; index < count; ++index) {
    if (bytes[index] != value) return false;
  }
  return true;
}

// Of a block's marker, if that starts at this byte. The block counts as a ring.
CC_INLINE u32 wrong_marker_bits(const MarkerPlan& marker, const u8* block, u32 size, u32 start) {
  u32 wrong = 0;
  CC_ROLLED
  for (u32 index = 0, at = start; index < marker.pattern.size; ++index, at = at + 1 < size ? at + 1 : 0)
    wrong += count_ones(block[at] ^ marker.pattern[index]);
  return wrong;
}

CC_INLINE bool marker_lies_nearby(const MarkerPlan& marker, const u8* received, u32 size) {
  const u32 length = marker.pattern.size;
  CC_ROLLED
  for (u32 step = 2; step < 2 * marker.reach + 2; ++step) {
    const u32 wrong = wrong_marker_bits(marker, received, size, step % 2 ? size - step / 2 : step / 2);
    if (lesser(wrong, 8 * length - wrong) < marker.stray_below) return true;
  }
  CC_ROLLED
  for (u32 cut = 1; cut + 2 <= length; ++cut) {
    u32 same = 0;
    while (cut + same < length && received[same] == marker.pattern[cut + same]) ++same;
    if (cut + same == length) return true;
  }
  return false;
}

CC_INLINE bool repair_misplaces_marker(const MarkerPlan& marker, const u8* received, const u8* block) {
  if (marker.is_optional) {
    u32 zeros = 0;
    while (zeros < marker.reach && !block[zeros]) ++zeros;
    return received[0] && zeros && block[zeros] == marker.pattern[0];
  }
  for (u32 index = 0; index < marker.coded.size; ++index) {
    if ((block[index] ^ marker.pattern[index]) & marker.coded[index]) return true;
  }
  return false;
}

// The steps share a kernel so that a block stays in the nearest cache.
template <class Team, class F>
struct SettleKernel : KernelBase<Team, F, SettleJob> {
  CC_KERNEL_MEMBERS(SettleJob);
  CC_INLINE SettleKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const Conversion to_stored(plan.to_stored, 0);
    for (u32 member : team.warps(group.count)) {
      const i64 block = group.array(member);
      to_stored.of_block(team, job.blocks + block * plan.size, job.blocks + block * plan.size);
    }
    team.sync();
    for (u32 member : team.each(group.count)) {
      const i64 block = group.array(member);
      const u8* const received = job.received + block * plan.size;
      u8 *const bytes = job.blocks + block * plan.size, *const parts = job.parts + block * plan.parts;
      if (plan.marker.size) judge_marker(plan.marker[0], received, bytes, parts);
      if (plan.refuses_filler) judge_filler(received, bytes, parts);
    }
    team.sync();
    for (u32 member : team.warps(group.count))
      report(group.array(member), job.parts + group.array(member) * plan.parts);
  }

 private:
  CC_INLINE void refuse(u32 status, const u8* received, u8* block, u8* parts) const {
    for (u32 index = 0; index < plan.size; ++index) block[index] = received[index];
    for (u32 part = 0; part < plan.parts; ++part) parts[part] = u8(greater(parts[part], status));
  }

  CC_INLINE void judge_filler(const u8* received, u8* block, u8* parts) const {
    if (worst_status(parts, plan.parts) == CLEAN || !is_all(received[0], received, plan.size)) return;
    if (!is_all(received[0], block, plan.size)) refuse(FAILED, received, block, parts);
  }

  CC_INLINE void judge_marker(const MarkerPlan& marker, const u8* received, u8* block, u8* parts) const {
    const u32 length = marker.pattern.size, wrong_bits = wrong_marker_bits(marker, received, plan.size, 0);
    const u32 body = plan.size - length - marker.trailer;
    if (wrong_bits >= marker.filler_from && is_all(block[length], block + length, body)) {
      refuse(FAILED, received, block, parts);
    } else if (wrong_bits >= marker.inverted_from || is_shifted(marker, wrong_bits, received, block)) {
      refuse(AMBIGUOUS, received, block, parts);
    } else if (wrong_bits && !marker.is_optional && is_good(worst_status(parts, plan.parts))) {
      for (u32 index = 0; index < length; ++index) block[index] = marker.pattern[index];
      parts[0] = u8(greater(parts[0], CORRECTED));
    }
  }

  CC_INLINE bool is_shifted(const MarkerPlan& marker, u32 wrong_bits, const u8* received, const u8* block) const {
    if (marker.coded.size) return repair_misplaces_marker(marker, received, block);
    return wrong_bits >= marker.missing_from && marker_lies_nearby(marker, received, plan.size);
  }

  CC_INLINE void report(i64 block, const u8* parts) const {
    for (u32 part : team.in_warp(plan.parts)) job.good[block * plan.parts + part] = is_good(parts[part]);
    u32 status = worst_status(parts, plan.parts), changed = 0;
    if (!is_good(status) && plan.part_size) put_back_lost_parts(block, parts);
    if (status != CLEAN) changed = count_changes(block);
    if (is_good(status) && !changed) status = CLEAN;
    if (status == BEYOND_RADIUS && plan.guarantee.distance) status = by_the_guarantee(block);
    if (!team.leads_warp()) return;
    job.status[block] = u8(status);
    job.corrected[block] = i32(changed);
  }

  CC_INLINE void put_back_lost_parts(i64 block, const u8* parts) const {
    for (u32 part = 0; part < plan.parts; ++part) {
      const i64 start = block * plan.size + part * plan.part_size;
      if (!is_good(parts[part])) team.copy_bytes(job.blocks + start, job.received + start, plan.part_size);
    }
    team.sync_warp();
  }

  CC_INLINE u32 count_changes(i64 block) const {
    const u8 *const received = job.received + block * plan.size, *const repaired = job.blocks + block * plan.size;
    return team.sum_in_warp(team.count_differences(received, repaired, plan.size));
  }

  CC_INLINE u32 by_the_guarantee(i64 block) const {
    u32 errors = 0, erased = 0;
    const u32 width = plan.width, bits = width ? width : 8;
    const i64 start = block * plan.size;
    for (u32 index : team.in_warp(symbols_in(plan.size, width))) {
      const u32 position = index * step_of(width);
      bool is_erased = false;
      for (u32 byte = index * bits / 8; job.erasures && 8 * byte < (index + 1) * bits; ++byte)
        is_erased |= job.erasures[start + byte] != 0;
      if (is_erased)
        ++erased;
      else
        errors += symbol_at(job.received + start, position, width) != symbol_at(job.blocks + start, position, width);
    }
    return status_of(plan.guarantee, {1, team.sum_in_warp(errors), team.sum_in_warp(erased)});
  }
};
