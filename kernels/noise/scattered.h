// Damage without a shape. cc2d_gpu/_plans/noise.py describes each plan.
#pragma once
#include "noise/draws.h"

// A thread takes each segment.
template <class Team, class F>
struct ScatterKernel : KernelBase<Team, F, ScatterJob> {
  CC_KERNEL_MEMBERS(ScatterJob);
  CC_INLINE ScatterKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 item : team.each(group.count * plan.segments))
      damage(group.array(item / plan.segments), item % plan.segments);
  }

 private:
  // A constant `harm` leaves no choice in the loop.
  CC_INLINE void damage(i64 row, u32 segment) const {
    if (plan.harm == FLIP) return damage(row, segment, FLIP);
    if (plan.harm == FLIP_SOME) return damage(row, segment, FLIP_SOME);
    plan.harm == CORRUPT ? damage(row, segment, CORRUPT) : damage(row, segment, ERASE);
  }

  CC_INLINE void damage(i64 row, u32 segment, Harm harm) const {
    const Damaged page(job, plan.medium, row);
    const Divider cells_in_symbol = plan.cells_in_symbol;
    const u32 first = segment * plan.span;
    const u64 cells = u64(lesser(plan.span, plan.medium.rows * plan.medium.columns - first)) * cells_in_symbol.value;
    const u64* const chances = plan.flips.data();
    Draws<typename Team::Integers> draws(Stream(job.streams, row), segment);
    for_hits(draws, 0, plan.gaps, cells, [&](u64 cell, u64 draw) CC_LAMBDA {
      if (harm < FLIP) return page.harm(harm, first + u32(cell), draw);
      const u32 place = cells_in_symbol.rounded_down(cell + 1), bit = u32(cell) - place * cells_in_symbol.value;
      const u32 symbol = page.get(first + place);
      const u32 flips = harm == FLIP || draw < chances[symbol >> bit & 1];
      page.set(first + place, symbol ^ flips << bit);
    });
  }
};

// Floyd's sampling, with a thread for each array. Each place is an error with the share of those that are left to make.
template <class Team, class F>
struct ChooseKernel : KernelBase<Team, F, ChooseJob> {
  CC_KERNEL_MEMBERS(ChooseJob);
  CC_INLINE ChooseKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) damage(group.array(member));
  }

 private:
  CC_INLINE void damage(i64 array) const {
    const ChoosePlan own = plan;
    const Damaged page(job, own.medium, array);
    u8* const taken = job.taken + array * own.places;
    Draws<typename Team::Integers> draws(Stream(job.streams, array), 0);
    const bool is_mixed = own.errors && own.errors < own.count;
    u64 number = 0;
    CC_ROLLED
    for (u32 left = own.count, errors = own.errors; left; --left) {
      const u32 last = own.places - left, drawn = below(draws.at(number++), last + 1);
      const u32 place = taken[drawn] ? last : drawn;
      const bool is_error = is_mixed ? below(draws.at(number++), left) < errors : errors != 0;
      taken[place] = 1, errors -= is_error;
      CC_ROLLED
      for (u32 cell = 0; cell < own.cells; ++cell)
        page.harm(is_error ? u32(CORRUPT) : own.harm, place * own.place_stride + cell * own.cell_stride,
                  draws.at(number++));
    }
  }
};
