// Takes stored bytes to symbols and back, through XOR masks and a table.
#pragma once
#include "blocks/common.h"
#include "fields/single.h"
#ifdef __CUDACC__
#include "cuda/copying.h"
#endif

// A plan's tables, each null if it is empty.
struct Conversion {
  const u8 *before, *table, *nibbles, *after;
  u32 start, length;

  CC_INLINE Conversion(const ConvertPlan& plan, u32 mask_number)
      : before(plan.before.size ? plan.before.data() + mask_number * plan.length : nullptr),
        table(filled(plan.table)),
        nibbles(filled(plan.nibbles)),
        after(filled(plan.after)),
        start(plan.start),
        length(plan.length) {}

#ifdef __CUDACC__
  // A warp converts it, in words of four bytes. A target that is the source is in step with it.
  template <class Team>
  CC_INLINE void of_block(const Team&, const u8* source, u8* target) const {
    if (!length) return;
    source += start, target += start;
    const Sharers warp{threadIdx.x % WARP, WARP};
    const CutRun run = CutRun::of<4>(target, length, 4);
    run.for_ends(warp, [&](u32 at) { of_vector<Single<u8>>(source, target, at); });
    const bool is_in_step = low_address(source + run.head) % 4 == 0;
    const UnalignedWords words(source + run.head), first_mask((before ? before : source) + run.head),
        last_mask((after ? after : source) + run.head);
    CC_ROLLED
    for (u32 unit : warp.each(run.units)) {
      u32 word = is_in_step ? reinterpret_cast<const u32*>(source + run.head)[unit] : words[unit];
      if (before) word ^= first_mask[unit];
      if (table)
        word = table[u8(word)] | table[u8(word >> 8)] << 8 | table[u8(word >> 16)] << 16 | u32(table[word >> 24]) << 24;
      if (after) word ^= last_mask[unit];
      reinterpret_cast<u32*>(target + run.head)[unit] = word;
    }
  }
#else
  // The target may be the source, so vectors get narrower at the end and never overlap.
  template <class Team>
  CC_INLINE void of_block(const Team& team, const u8* source, u8* target) const {
    using Wide = typename Team::WideBytes;
    using Narrow = typename Team::Bytes;
    const u32 wide_end = length - length % Wide::width, narrow_end = length - length % Narrow::width;
    source += start, target += start;
    for (u32 at : team.in_warp(wide_end, Wide::width)) of_vector<Wide>(source, target, at);
    for (u32 at = wide_end; at < narrow_end; at += Narrow::width) of_vector<Narrow>(source, target, at);
    for (u32 at = narrow_end; at < length; ++at) of_vector<Single<u8>>(source, target, at);
  }
#endif

 private:
  static CC_INLINE const u8* filled(const Table<u8>& table) { return table.size ? table.data() : nullptr; }

  template <class L>
  CC_INLINE void of_vector(const u8* source, u8* target, u32 at) const {
    typename L::V value = L::load(source + at);
    if (before) value = value ^ L::load(before + at);
    if (nibbles)
      value = L::lookup_nibble(nibbles, value & L::splat(15)) ^ L::lookup_nibble(nibbles + 16, value >> 4);
    else if (table)
      value = L::lookup(table, 256, value);
    if (after) value = value ^ L::load(after + at);
    L::store(target + at, value);
  }
};

template <class Team, class F>
struct ConvertKernel : KernelBase<Team, F, ConvertJob> {
  CC_KERNEL_MEMBERS(ConvertJob);
  CC_INLINE ConvertKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const i64 block = group.array(member);
      const Conversion conversion(plan, job.mask_numbers ? job.mask_numbers[block] : 0);
      conversion.of_block(team, job.source + block * plan.size, job.target + block * plan.size);
    }
  }
};
