// Decides which decoded words go back into their blocks. cc2d_gpu/_plans/blocks.py gives the rules.
//
// 1. Before decoding, a word with more flags than it can fill is crowded, and is decoded without them.
// 2. After it, refuse a word whose changes are implausible.
// 3. Write the others' changes, and clear their flags.
#pragma once
#include "blocks/common.h"

template <class Team, class F>
struct CrowdingKernel : KernelBase<Team, F, CrowdingJob> {
  CC_KERNEL_MEMBERS(CrowdingJob);
  CC_INLINE CrowdingKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const u32 length = plan.length;
    for (u32 member : team.warps(group.count)) {
      u8* const erasures = job.erasures + group.array(member) * length;
      u32 count = 0;
      for (u32 index : team.in_warp(length)) count += erasures[index] != 0;
      const bool crowded = team.sum_in_warp(count) > plan.most_flags;
      for (u32 index : team.in_warp(crowded ? length : 0)) erasures[index] = 0;
      if (team.leads_warp()) job.crowded[group.array(member)] = crowded;
    }
  }
};

template <class Team, class F>
struct AcceptKernel : KernelBase<Team, F, AcceptJob> {
  CC_KERNEL_MEMBERS(AcceptJob);
  CC_INLINE AcceptKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  struct Word {
    const u8 *gathered, *decoded;
    const u32* positions;
    u8 *block, *flags;
  };

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const i64 block = group.array(member);
      bool progress = false;
      for (u32 number = 0; number < plan.place.words; ++number) progress |= consider(block, number);
      if (job.progress && team.any_in_warp(progress) && team.leads_warp()) job.progress[block] = 1;
    }
  }

 private:
  // Returns whether this thread changed a symbol or a flag.
  CC_INLINE bool consider(i64 block, u32 number) const {
    u8& part = job.parts[block * plan.place.parts + plan.place.first_part + number];
    if (team.any_in_warp(team.leads_warp() && part != FAILED)) return false;
    const i64 index = block * plan.place.words + number;
    const Word word{job.gathered + index * plan.length * plan.unit, job.decoded + index * plan.length * plan.unit,
                    plan.positions.data() + number * plan.length, job.blocks + block * plan.place.size,
                    job.flags ? job.flags + block * plan.place.size : nullptr};
    const bool crowded = job.crowded && job.crowded[index];
    u8 status = job.word_status[index];
    const bool changes = status != CLEAN && (is_good(status) || plan.takes_guesses);
    const bool refused = changes && is_refused(word, crowded);
    if (refused) status = FAILED;
    if (team.leads_warp()) part = status;

    bool progress = changes && !refused;
    if (progress) write(word);
    if (word.flags && is_good(status) && (changes || !crowded)) progress |= clear_flags(word);
    team.sync_warp();  // the next word may share a byte
    return progress;
  }

  CC_INLINE bool is_refused(const Word& word, bool crowded) const {
    if (plan.all_stored && !crowded) return false;
    bool changes_a_zero = false, changes_a_flag = false;
    for_each_difference(team, word.gathered, word.decoded, plan.length * plan.unit, [&](u32 byte) {
      const u32 position = word.positions[byte >> lowest_bit(plan.unit)];
      changes_a_zero |= position == NONE;
      changes_a_flag |= crowded && position != NONE && symbol_at(word.flags, position, plan.width);
    });
    team.sync_warp();
    return team.any_in_warp(changes_a_zero) || (crowded && !team.any_in_warp(changes_a_flag));
  }

  CC_INLINE void write(const Word word) const {
    const auto write_byte = [&](u32 index) { word.block[word.positions[index]] = word.decoded[index]; };
    if (!plan.width && plan.all_stored)
      return team.for_differences_and_others(word.gathered, word.decoded, plan.length, write_byte);
    if (!plan.width) return for_each_difference(team, word.gathered, word.decoded, plan.length, write_byte);
    const u32 width = plan.width, unit = plan.unit;
    for (u32 index : writable(team, plan.length, width)) {
      const u32 symbol = read_symbol<u32>(word.decoded, index, unit);
      if (read_symbol<u32>(word.gathered, index, unit) != symbol)
        set_symbol(word.block, word.positions[index], width, symbol);
    }
  }

  CC_INLINE bool clear_flags(const Word word) const {
    const u32 width = plan.width;
    bool had_flags = false;
    for (u32 index : writable(team, plan.length, width)) {
      const u32 position = word.positions[index];
      if (position == NONE || !symbol_at(word.flags, position, width)) continue;
      set_symbol(word.flags, position, width, 0);
      had_flags = true;
    }
    return had_flags;
  }
};
