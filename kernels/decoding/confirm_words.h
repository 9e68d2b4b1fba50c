// Tests interleaved words that were filled in together, where no crossing line checks them.
//
// A word is light if it would decode alone. Light words vouch for the positions of their own errors, and for no others:
// beside them, one word of noise can have a locator's last few roots to itself. So the other words must have enough
// checks left for the positions that they alone need, and one more if there are light words with errors.
#pragma once
#include "core/cells.h"

template <class Team, class F>
struct ConfirmWordsKernel : KernelBase<Team, F, ConfirmWordsJob> {
  CC_KERNEL_MEMBERS(ConfirmWordsJob);
  u32 *const light_errors, *const other_errors;  // counts, by position in a word

  CC_INLINE ConfirmWordsKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), light_errors(arena.take<u32>(plan.length)), other_errors(arena.take<u32>(plan.length)) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0);
    for (u32 position : team.each(plan.length)) light_errors[position] = other_errors[position] = 0;
    if (team.any(job.trial_status[array] > BEYOND_RADIUS)) return;
    u32 spare = 0, vouched = 0, unvouched = 0;
    for (u32 word : team.each(plan.words)) spare += weigh(array, word);
    spare = team.sum(spare);
    for (u32 position : team.each(plan.length))
      vouched += light_errors[position] != 0, unvouched += other_errors[position] && !light_errors[position];
    const u32 margin = team.any(vouched), needed = plan.least_spare[team.sum(unvouched)] + margin;
    if (team.leads() && spare < needed) job.trial_status[array] = FAILED;
  }

 private:
  // Notes the positions of a word's errors. Returns its spare checks, or none if it is light.
  CC_INLINE u32 weigh(i64 array, u32 word) const {
    const u32 size = plan.rows * plan.columns, step = plan.words_are_rows ? 1 : plan.columns;
    const u32 first = word * (plan.words_are_rows ? plan.columns : 1);
    const ArrayView<T> received(f.tables.symbols, job.received, array, size);
    const ArrayView<T> candidate(f.tables.symbols, job.candidates, array, size);
    const auto is_erased = [&](u32 place) { return job.erasures && job.erasures[array * size + place]; };
    const auto has_error = [&](u32 place) {
      return received.symbol(place) != candidate.symbol(place) && !is_erased(place);
    };
    u32 cost = 0, unknowns = 0;
    CC_ROLLED
    for (u32 position = 0, place = first; position < plan.length; ++position, place += step) {
      if (job.located[array * size + place]) ++unknowns, cost += is_erased(place) + 2 * has_error(place);
    }
    const bool is_light = cost <= plan.run.length;
    u32* const counts = is_light ? light_errors : other_errors;
    CC_ROLLED
    for (u32 position = 0, place = first; position < plan.length; ++position, place += step) {
      if (has_error(place)) team.claim(counts + position);
    }
    return is_light ? 0 : plan.checks - unknowns;
  }
};
