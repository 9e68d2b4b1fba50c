// A matrix on words that are the columns of an array, as in a stripe of disks. The rows are worked on where they lie,
// with no cells between. It encodes, or it fills in lost rows and tests the rows that it did not need.
#pragma once
#include "core/cells.h"
#include "rules/status.h"

template <class Team, class F>
struct StripesKernel : KernelBase<Team, F, StripesJob> {
  CC_KERNEL_MEMBERS(StripesJob);
  CC_INLINE StripesKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    Stripe stripe{static_cast<const u8*>(job.input) + array * plan.input_size,
                  static_cast<u8*>(job.output) + array * plan.output_size};
    u32 first = 0;
    for (; first + 4 <= plan.targets.size; first += 4) write_rows<4>(stripe, first);
    for (; first + 2 <= plan.targets.size; first += 2) write_rows<2>(stripe, first);
    if (first < plan.targets.size) write_rows<1>(stripe, first);
    if (job.status) report(stripe, array);
  }

 private:
  struct Stripe {
    const u8* input;
    u8* output;
    u32 changed = 0, contradicted = 0;  // symbols of the rows that are filled in, and of the others
  };

  // So many targets from the `first` on. The first of all take the terms to the output too.
  template <u32 Tile>
  CC_OUTLINE void write_rows(Stripe& stripe, u32 first) const {
    const F field = f;  // byte stores may alias anything, so all that the loops read is kept in registers
    const u8* const input = stripe.input;
    u8* const output = stripe.output;
    const u32 width = plan.width, terms = plan.sources.size, outputs = plan.targets.size;
    const u32 *const sources = plan.sources.data(), *const copies = plan.copies.data();
    const u64 next_input = plan.input_size, next_output = plan.output_size;
    for (u32 start : team.lanes(width)) {
      const u32 x = lesser(start, width - F::width);  // the last vector overlaps the one before
      typename F::Sum totals[Tile] = {};
      const u32* weights = plan.weights.data() + first;
      CC_ROLLED
      for (u32 term = 0; term < terms; ++term, weights += outputs) {
        const V symbols = F::load(input + sources[term] + x);
        if (!first) {
          prefetch(input + sources[term] + x + next_input), prefetch(output + copies[term] + x + next_output);
          F::store(output + copies[term] + x, symbols);
        }
        const typename F::Prepared prepared = field.prepare(symbols);
        CC_UNROLL
        for (u32 k = 0; k < Tile; ++k) totals[k] = field.madd(totals[k], prepared, field.weight(weights[k]));
      }
      CC_UNROLL
      for (u32 k = 0; k < Tile; ++k) store(stripe, first + k, x, field.finish(totals[k]), start - x);
    }
  }

  CC_INLINE void store(Stripe& stripe, u32 target, u32 x, V symbols, u32 counted_before) const {
    const u32 place = plan.targets[target] + x;
    prefetch(stripe.output + place + plan.output_size);
    F::store(stripe.output + place, symbols);
    if (!job.status) return;
    prefetch(stripe.input + place + plan.input_size);
    const u32 differing = F::count((symbols != F::load(stripe.input + place)) & !F::first(counted_before));
    stripe.changed += target < plan.filled ? differing : 0, stripe.contradicted += target < plan.filled ? 0 : differing;
  }

  CC_INLINE void report(const Stripe& stripe, i64 array) const {
    const bool is_codeword = !team.any(stripe.contradicted);
    const u32 changed = is_codeword ? team.sum(stripe.changed) : 0;
    for (u32 index : team.each(is_codeword ? 0 : plan.output_size)) stripe.output[index] = stripe.input[index];
    if (!team.leads()) return;
    job.status[array] = is_codeword ? status_of(plan.guarantee, {changed, 0, plan.filled * plan.width}) : u8(FAILED);
    job.corrected[array] = i32(changed);
  }
};
