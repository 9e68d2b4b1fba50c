// Takes stored bytes to symbols and back, through XOR masks and a table.
#pragma once
#include "blocks/common.h"
#include "fields/single.h"

template <class Team, class F>
struct ConvertKernel : KernelBase<Team, F, ConvertJob> {
  CC_KERNEL_MEMBERS(ConvertJob);
  CC_INLINE ConvertKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  // The plan's tables, each null if it is empty.
  struct Conversion {
    const u8 *before, *table, *nibbles, *after;

    template <class L>
    CC_INLINE void apply(const u8* source, u8* target, u32 at) const {
      typename L::V value = L::load(source + at);
      if (before) value = value ^ L::load(before + at);
      if (nibbles)
        value = L::lookup(nibbles, 16, value & L::splat(15)) ^ L::lookup(nibbles + 16, 16, value >> 4);
      else if (table)
        value = L::lookup(table, 256, value);
      if (after) value = value ^ L::load(after + at);
      L::store(target + at, value);
    }
  };

  CC_INLINE void run(const Group& group) {
    using Wide = typename Team::WideBytes;
    using Narrow = typename Team::Bytes;
    const u32 size = plan.length, wide_end = size - size % Wide::width, narrow_end = size - size % Narrow::width;
    for (u32 member : team.rows(group.count)) {
      const i64 block = group.array(member);
      Conversion conversion{filled(plan.before), filled(plan.table), filled(plan.nibbles), filled(plan.after)};
      if (job.mask_numbers) conversion.before += job.mask_numbers[block] * size;
      const u8* const source = job.source + block * plan.size + plan.start;
      u8* const target = job.target + block * plan.size + plan.start;
      for (u32 at : team.along_row(wide_end, Wide::width)) conversion.template apply<Wide>(source, target, at);
      for (u32 at = wide_end; at < narrow_end; at += Narrow::width)
        conversion.template apply<Narrow>(source, target, at);
      for (u32 at = narrow_end; at < size; ++at) conversion.template apply<Single<u8>>(source, target, at);
    }
  }

 private:
  static CC_INLINE const u8* filled(const Table<u8>& table) { return table.size ? table.data() : nullptr; }
};
