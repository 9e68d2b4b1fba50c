// The first half of a move: new labels for the lines, and new noise for some symbols. A team takes each chain.
#pragma once
#include "cooling/chain.h"

template <class Team, class F>
struct ProposeMoveKernel : ChainKernel<Team, F, ProposeMoveJob> {
  CC_KERNEL_MEMBERS(ProposeMoveJob);
  CC_INLINE ProposeMoveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : ChainKernel<Team, F, Job>(team, f, job, arena) {}

  CC_INLINE void run(const Group& group) {
    this->with_chain(group.array(0), [&](const Chain chain) CC_LAMBDA {
      if (!chain.ledger[MOVES_MADE]) start(chain);
      MoveDraws draws(Stream(job.streams, group.array(0)), u32(chain.ledger[MOVES_MADE]));
      CC_ROLLED
      for (u32 half = 0; half < 2 * plan.sweeps * plan.has_patch; ++half) relabel(chain, half / 2, half % 2, draws);
      this->restart_count();
      redraw(chain, draws);
      team.sync();
      if (team.leads()) chain.ledger[SYMBOLS_CHANGED] = *this->counter;
    });
  }

 private:
  using MoveDraws = Draws<typename Team::Integers>;

  // The chain has been given its noise alone.
  CC_INLINE void start(const Chain& chain) const {
    u64 load = 0;
    for (u32 place : team.each(chain.size)) chain.receive(chain.noise, place), load += chain.load(chain.noise, place);
    load = wide_sum(team, load);
    if (team.leads()) chain.ledger[TOTAL_LOAD] = load;
  }

  // Gibbs sampling: given the noise and the crossing lines, the labels of one axis are independent.
  CC_INLINE void relabel(const Chain& chain, u32 sweep, u32 axis, MoveDraws& draws) const {
    const u32 first = axis ? chain.rows : 0,
              first_draw = FIRST_LABEL_DRAW + sweep * (chain.rows + chain.columns) + first;
    const i64 prior = i64(plan.priors[axis]);
    const Tilt tilt(plan, 0);
    const Logistic logistic(plan);
    this->for_lines(chain, axis, [&](u32 line, u64 load, u64 cells) CC_LAMBDA {
      const u64 draw = draws.at(first_draw + line);
      chain.labels[first + line] = logistic.happens(prior + tilt.log_ratio(load, cells), draw);
    });
  }

  CC_INLINE u32 outcome_of(const Chain& chain, u32 place, u64 draw) const {
    bool is_hot = true;
    if (plan.has_patch) {
      const Divider::Result at = plan.row_length.divide(place);
      is_hot = chain.labels[at.quotient] & chain.labels[chain.rows + at.remainder];
    }
    const Ranks& ranks = is_hot ? plan.hot : plan.cold;
    const u64* const thresholds = ranks.thresholds.data();
    const u32* const guide = ranks.guide.data() + (draw >> (64 - RANK_GUIDE_BITS));
    u32 rank = guide[0];
    CC_ROLLED
    for (u32 most = guide[1]; rank < most;) {
      const u32 middle = (rank + most) / 2;
      const bool is_past = thresholds[middle] <= draw;
      rank = is_past ? middle + 1 : rank, most = is_past ? most : middle;
    }
    return chain.last_outcome - rank;
  }

  // The high bits of a draw give an outcome. Its low bits give the place in the stretch, and then the symbol.
  CC_INLINE void redraw(const Chain& chain, MoveDraws& draws) const {
    const u32 rotation = below(draws.at(ROTATION_DRAW), chain.size),
              choices = plan.medium.order - (chain.harm == CORRUPT);
    const u64 stretch = chain.ledger[STRETCH],
              first_draw = FIRST_LABEL_DRAW + plan.sweeps * (chain.rows + chain.columns);
    const u64 hot_end = plan.hot.thresholds[chain.last_outcome - 1],
              cold_end = plan.cold.thresholds[chain.last_outcome - 1];
    const u64 harmless_from = hot_end < cold_end ? cold_end : hot_end;
    for (u32 pick : team.each(u32(chain.ledger[PICKS]))) {
      const u32 first = u32(pick * stretch >> 32), length = u32((pick + 1) * stretch >> 32) - first;
      u64 draw = draws.at(first_draw + u64(pick) * chain.slots);
      const u64 low_first = reversed_bytes(draw);
      const u32 unwrapped = rotation + first + below(low_first, length);
      const u32 place = lesser(unwrapped, unwrapped - chain.size);
      u32 differences = 0;
      CC_ROLLED
      for (u32 slot = 0; slot < chain.slots; ++slot) {
        if (slot) draw = draws.at(first_draw + u64(pick) * chain.slots + slot);
        u32 noise = draw >= harmless_from ? 0 : outcome_of(chain, place, draw);
        if (noise && chain.harm < FLIP) noise += below(low_first * length, choices);
        differences |= noise ^ chain.at(chain.noise, place, slot);
        if (differences || chain.slots > 1) chain.set(chain.tried, place, slot, noise);
      }
      if (!differences) continue;
      chain.changed[team.claim(this->counter)] = place;
      chain.receive(chain.tried, place);
    }
  }
};
