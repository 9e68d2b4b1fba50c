// The steps of cc2d_gpu/_formats/crossing.py but for elimination, for two families of words of bytes. A block is in
// shared memory for a whole step, and a thread takes each word that is not settled.
#include "specialised/crossing_sweeps.h"

struct Buffers {
  u8 *blocks, *status;
  const u8* given_flags;
  u8 *trial_blocks, *trial_flags;
  const u8* found;
};

struct Step {
  Shared& shared;
  const Maps& maps;
  const Buffers& buffers;
  const Group& group;
  u32 actions;

  CC_INLINE void run() const {
    load();
    if (does(SCREENS)) screen();
    if (does(JUDGES)) judge_filling();
    iterate();
    if (HAS_CRC) encode_again();
    store();
  }

 private:
  CC_INLINE bool does(u32 action) const { return actions & action; }
  CC_INLINE i64 start_of(u32 member) const { return group.array(member) * BLOCK_SIZE; }
  CC_INLINE Sweeps sweeps() const { return {shared, maps, group.count}; }

  // A warp takes each member, and the block waits for them all.
  template <class Visit>
  CC_INLINE void for_members(Visit visit) const {
    CC_ROLLED
    for (u32 number = threadIdx.x / WARP; number < group.count; number += THREADS / WARP)
      visit(shared.members[number], number);
    __syncthreads();
  }

  CC_INLINE void load() const {
    for_members([&](Member& member, u32 number) {
      const i64 start = start_of(number);
      copy_together(whole_warp(), member.bytes, (does(RESUMES) ? buffers.trial_blocks : buffers.blocks) + start,
                    BLOCK_SIZE);
      const u8* const flags = (does(RESUMES) ? buffers.trial_flags : buffers.given_flags) + start;
      if (does(HAS_FLAGS)) copy_together(whole_warp(), member.flags, flags, BLOCK_SIZE);
      __syncwarp();
      u32 count = 0;
      CC_ROLLED
      for (u32 index : whole_warp().each(FLAG_WORDS)) {
        u32& four = member.flag_words()[index];
        four = does(HAS_FLAGS) ? four & within_block(index) & FLAGGED * 0x01010101 : 0, count += __popc(four);
      }
      count = sum_of_warp(count);
      if (!leads_warp()) return;
      member.flag_count = count, member.status = FAILED, member.is_going = true;
      member.flags_say_nothing = !count || count >= NEARLY_ALL;
    });
    sweeps().unsettle_all();
  }

  CC_INLINE void screen() const {
    sweeps().settle_the_valid();
    for_members([&](Member& member, u32) {
      const bool is_valid = !member.failures[0] && !member.failures[1];
      const bool is_right = HAS_CRC ? passes(member) : is_valid && !member.flag_count;
      if (is_right && leads_warp()) member.status = is_valid ? CLEAN : CORRECTED, member.is_going = false;
    });
  }

  CC_INLINE void judge_filling() const {
    for_members([&](Member& member, u32 number) {
      const u8 found = buffers.found[group.array(number)];
      const bool is_right = HAS_CRC ? passes(member) : found == BEYOND_RADIUS;
      if (!leads_warp()) return;
      member.status = is_right ? SOLVED : u8(does(MAY_BE_AMBIGUOUS) && found == AMBIGUOUS ? AMBIGUOUS : FAILED);
      member.is_going = false;
    });
  }

  // Sweeps that flag suspects come first. They share the loop, so that a sweep's code stands once.
  CC_INLINE void iterate() const {
    if (does(JUDGES)) return;
    const bool starts_with_suspects = does(FLAGS_SUSPECTS | PASSES_FAILURES_ON);
    if (starts_with_suspects) suspect(does(FLAGS_SUSPECTS) ? NONE : does(SECOND_LEADS));
    CC_ROLLED
    for (i32 number = -starts_with_suspects; number < i32(SWEEPS); ++number) {
      const bool is_passing_on = number < 0 && does(PASSES_FAILURES_ON);
      const Rules rules{number >= 0 || is_passing_on, is_passing_on, is_passing_on && does(DOUBTS),
                        number < 0 ? SUSPECT : FLAGGED};
      const u32 first = does(PASSES_FAILURES_ON) ? does(SECOND_LEADS) ^ (number >= 0) : 0;
      sweeps().sweep(first, is_passing_on ? 1 : 2, rules);
      if (number < 0) {
        flag_suspects(is_passing_on ? first : NONE);
      } else {
        conclude(number);
      }
      if (!__syncthreads_or(threadIdx.x < group.count && shared.members[threadIdx.x].is_going)) return;
    }
  }

  CC_INLINE bool is_covered(u32 family, u32 offset) const {
    return family == NONE ? is_covered_by(maps, 0, offset) || is_covered_by(maps, 1, offset)
                          : is_covered_by(maps, family, offset);
  }

  // Every symbol of a family, or of NONE for both, starts as a suspect.
  CC_INLINE void suspect(u32 family) const {
    for_members([&](Member& member, u32) {
      CC_ROLLED
      for (u32 offset : whole_warp().each(BLOCK_SIZE)) member.flags[offset] |= is_covered(family, offset) * SUSPECT;
    });
  }

  // They join the flags. If one family has passed them on, they replace its own, and must leave the other a check.
  CC_INLINE void flag_suspects(u32 family) const {
    for_members([&](Member& member, u32) {
      u32 count = 0;
      CC_ROLLED
      for (u32 offset : whole_warp().each(BLOCK_SIZE)) {
        u8& flag = member.flags[offset];
        count += flag = (flag & (family != NONE && is_covered(family, offset) ? SUSPECT : SUSPECT | FLAGGED)) != 0;
      }
      count = sum_of_warp(count);
      __syncwarp();
      const bool has_hope = family == NONE || (family ? leaves_a_check<0>(member) : leaves_a_check<1>(member));
      if (leads_warp()) member.flag_count = has_hope ? count : 0, member.is_going = has_hope;
    });
    sweeps().unsettle_all();
  }

  template <u32 Number>
  CC_INLINE bool leaves_a_check(const Member& member) const {
    bool found = false;
    CC_ROLLED
    for (u32 word : whole_warp().each(Family<Number>::WORDS)) {
      const u32 count = count_flags<Number>(maps, member, word);
      found |= count && count < Family<Number>::MOST_FLAGS;
    }
    return __any_sync(WHOLE_WARP, found);
  }

  CC_INLINE void conclude(u32 sweep) const {
    for_members([&](Member& member, u32) {
      if (!member.is_going) return;
      const bool is_solved = !member.has_changed && !member.failures[0] && !member.failures[1] && !member.flag_count;
      const bool is_right = HAS_CRC ? (member.has_changed || !does(SCREENS)) && passes(member) : is_solved;
      const bool is_noise = does(SCREENS) && !sweep && member.flags_say_nothing &&
                            member.failures[0] >= Family<0>::FAILURES_OF_NOISE &&
                            member.failures[1] >= Family<1>::FAILURES_OF_NOISE;
      __syncwarp();
      if (!leads_warp()) return;
      member.status = is_right ? SOLVED : is_noise ? u8(GIVEN_UP) : u8(FAILED);
      member.is_going = member.status == FAILED && member.has_changed;
    });
  }

  // The CRC, of which each lane takes a stretch. A lane's sum is then moved on past the later stretches.
  CC_INLINE bool passes(const Member& member) const {
    constexpr u32 stretch = PARTS<CRC_END - CRC_START, WARP> | 1;
    const u32 lane = threadIdx.x % WARP;
    const i32 end = i32(CRC_END - (WARP - 1 - lane) * stretch);
    u32 own = 0, sum = 0;
    _Pragma("unroll 4") for (i32 offset = end - i32(stretch); offset < end; ++offset) own =
        own >> 8 ^ shared.tables.crc_of_byte[u8(own) ^ (offset < i32(CRC_START) ? 0 : member.bytes[offset])];
    _Pragma("unroll 8") for (u32 bit = 0; bit < 32; ++bit) sum ^= own >> bit & 1 ? maps.moved_bits[bit][lane] : 0;
    if (lane < 4) sum ^= u32(member.bytes[CRC_END + lane]) << 8 * lane;
    return !fold_warp(sum, [](u32 a, u32 b) { return a ^ b; }) &&
           (REQUIRED_OFFSET == NONE || member.bytes[REQUIRED_OFFSET % BLOCK_SIZE] == REQUIRED_BYTE);
  }

  // The CRC covers neither the parity nor the zeros.
  CC_INLINE void encode_again() const {
    for_members([&](Member& member, u32) {
      const bool is_corrected = member.status == CORRECTED;
      __syncwarp();
      if (leads_warp()) member.is_going = is_corrected;
      for (u32 index : whole_warp().each(is_corrected ? ZEROS_END - ZEROS_START : 0))
        add_error(maps, member, ZEROS_START + index, member.bytes[ZEROS_START + index]);
    });
    sweeps().encode();
  }

  CC_INLINE void store() const {
    for_members([&](Member& member, u32 number) {
      const i64 start = start_of(number);
      if (member.status == SOLVED) copy_together(whole_warp(), buffers.blocks + start, member.bytes, BLOCK_SIZE);
      if (member.status != FAILED && leads_warp()) buffers.status[group.array(number)] = member.status;
      if (member.status != FAILED || does(JUDGES)) return;
      CC_ROLLED
      for (u32 index : whole_warp().each(FLAG_WORDS)) member.flag_words()[index] *= member.flag_count ? 0xFF : 0;
      __syncwarp();
      copy_together(whole_warp(), buffers.trial_blocks + start, member.bytes, BLOCK_SIZE);
      copy_together(whole_warp(), buffers.trial_flags + start, member.flags, BLOCK_SIZE);
    });
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_crossing(const u8* tables, const u32* chosen, u8* blocks, u8* status, const u8* given_flags,
                         u8* trial_blocks, u8* trial_flags, const u8* found, u32 actions, i64 arrays, u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Buffers buffers{blocks, status, given_flags, trial_blocks, trial_flags, found};
  for_groups(chosen, arrays,
             [&](const Group& group) { Step{shared, maps_among<Maps>(tables), buffers, group, actions}.run(); });
}
