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
    CC_ROLLED
    for (u32 done = write_some_rows<true>(stripe, 0); done < plan.targets.size;)
      done += write_some_rows<false>(stripe, done);
    if (job.status) report(stripe, array);
  }

 private:
  struct Stripe {
    const u8* input;
    u8* output;
    u32 changed = 0, contradicted = 0;  // symbols of the rows that are filled in, and of the others
  };

  // So many targets from the `first` on. Those that come `First` of all take the terms to the output too.
  template <u32 Tile, bool First>
  CC_OUTLINE void write_rows(Stripe& stripe, u32 first) const {
    const F field = f;  // byte stores may alias anything, so all that the loops read is kept in registers
    const u8* const input = stripe.input;
    u8* const output = stripe.output;
    const u32 width = plan.width, terms = plan.sources.size, outputs = plan.targets.size;
    const u32 *const sources = plan.sources.data(), *const copies = plan.copies.data();
    const u32 *const targets = plan.targets.data() + first, *const all_weights = plan.weights.data() + first;
    const u64 next_input = plan.input_size, next_output = plan.output_size;
    const bool compares = job.status;
    u32 differing[Tile] = {};
    for (u32 start : team.lanes(width)) {
      const u32 x = lesser(start, width - F::width);  // the last vector overlaps the one before
      typename F::Sum totals[Tile] = {};
      const u32* weights = all_weights;
      CC_ROLLED
      for (u32 term = 0; term < terms; ++term, weights += outputs) {
        const u8* const source = input + x + sources[term];
        const V symbols = F::load(source);
        if constexpr (First) {
          u8* const copy = output + x + copies[term];
          prefetch(source + next_input), prefetch(copy + next_output);
          F::store(copy, symbols);
        }
        const typename F::Prepared prepared = field.prepare(symbols);
        CC_UNROLL
        for (u32 k = 0; k < Tile; ++k) totals[k] = field.madd(totals[k], prepared, field.weight(weights[k]));
      }
      CC_UNROLL
      for (u32 k = 0; k < Tile; ++k) {
        const u32 place = targets[k] + x;
        prefetch(output + place + next_output);
        F::store(output + place, field.finish(totals[k]));
        if (!compares) continue;
        prefetch(input + place + next_input);
        differing[k] += F::count(!((field.finish(totals[k]) == F::load(input + place)) | F::first(start - x)));
      }
    }
    CC_UNROLL
    for (u32 k = 0; k < Tile; ++k) {
      const bool is_filled = first + k < plan.filled;
      stripe.changed += is_filled ? differing[k] : 0, stripe.contradicted += is_filled ? 0 : differing[k];
    }
  }

  // Returns how many it has written: as many as there are, up to four.
  template <bool First>
  CC_INLINE u32 write_some_rows(Stripe& stripe, u32 first) const {
    const u32 left = plan.targets.size - first;
    if (left >= 4) return write_rows<4, First>(stripe, first), 4;
    if (left == 3) return write_rows<3, First>(stripe, first), 3;
    if (left == 2) return write_rows<2, First>(stripe, first), 2;
    return write_rows<1, First>(stripe, first), 1;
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
