// The second half of a move: it stands if the decoder failed, and the state is weighed for the next level.
#pragma once
#include "cooling/chain.h"

template <class Team, class F>
struct WeighMoveKernel : ChainKernel<Team, F, WeighMoveJob> {
  CC_KERNEL_MEMBERS(WeighMoveJob);
  CC_INLINE WeighMoveKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : ChainKernel<Team, F, Job>(team, f, job, arena) {}

  CC_INLINE void run(const Group& group) {
    const i64 number = group.array(0);
    this->with_chain(number, [&](const Chain chain) CC_LAMBDA {
      const bool fails = !job.ok[number] || is_miscorrected(chain, number);
      u64 load = chain.ledger[TOTAL_LOAD];
      i64 sum = i64(chain.ledger[LOG_WEIGHT]);
      if (fails || plan.is_fresh)
        load += accept(chain);
      else
        undo(chain);
      if (fails || !plan.is_fresh) sum = weigh(chain, number, plan.is_fresh ? 0 : log_weight(chain, load), sum);
      team.sync();
      if (!team.leads()) return;
      chain.ledger[TOTAL_LOAD] = load, chain.ledger[LOG_WEIGHT] = u64(sum);
      chain.ledger[MOVES_MADE] += 1, chain.ledger[MOVES_ACCEPTED] += fails;
    });
  }

 private:
  // Visits the pieces of a row of bytes, with a warp for each.
  template <class Visit>
  CC_INLINE void for_pieces(u64 bytes, Visit visit) const {
    constexpr u32 most = 1024;
    for (u32 piece : team.warps(u32((bytes + most - 1) / most))) {
      const u64 start = u64(piece) * most;
      visit(start, u32(bytes - start < most ? bytes - start : most));
    }
  }

  CC_INLINE bool is_miscorrected(const Chain& chain, i64 number) const {
    const u64 row_bytes = u64(chain.size) * chain.width;
    const u8* const decoded = static_cast<const u8*>(job.decoded) + number * row_bytes;
    u32 differences = 0;
    for_pieces(row_bytes, [&](u64 start, u32 bytes) CC_LAMBDA {
      differences += team.count_differences(chain.sent + start, decoded + start, bytes);
    });
    return team.any(differences != 0);
  }

  // Returns the change of the load.
  CC_INLINE u64 accept(const Chain& chain) const {
    u64 change = 0;
    for (u32 index : team.each(u32(chain.ledger[SYMBOLS_CHANGED]))) {
      const u32 place = chain.changed[index];
      change += u64(chain.load(chain.tried, place)) - chain.load(chain.noise, place);
      CC_ROLLED
      for (u32 slot = 0; slot < chain.slots; ++slot)
        chain.set(chain.noise, place, slot, chain.at(chain.tried, place, slot));
    }
    return wide_sum(team, change);
  }

  CC_INLINE void undo(const Chain& chain) const {
    for (u32 index : team.each(u32(chain.ledger[SYMBOLS_CHANGED]))) chain.receive(chain.noise, chain.changed[index]);
  }

  // With a patch, the probabilities are summed over all labels of the rows, which makes the weight far steadier.
  CC_INLINE i64 log_weight(const Chain& chain, u64 total_load) const {
    const Tilt now(plan, 0), next(plan, 1);
    if (!plan.has_patch) {
      const u64 cells = u64(chain.size) * chain.slots;
      return next.log_ratio(total_load, cells) - now.log_ratio(total_load, cells);
    }
    const i64 prior = i64(plan.priors[0]);
    const Logistic logistic(plan);
    u64 weight = 0;
    this->for_lines(chain, 0, [&](u32, u64 load, u64 cells) CC_LAMBDA {
      weight += u64(logistic.softplus(prior + next.log_ratio(load, cells)) -
                    logistic.softplus(prior + now.log_ratio(load, cells)));
    });
    return i64(wide_sum(team, weight));
  }

  // The state is kept with its share of the weights so far. Returns the logarithm of their new sum.
  CC_INLINE i64 weigh(const Chain& chain, i64 number, i64 log_weight, i64 log_sum) const {
    const Logistic logistic(plan);
    Draws<typename Team::Integers> draws(Stream(job.streams, number), u32(chain.ledger[MOVES_MADE]));
    if (logistic.happens(log_weight - log_sum, draws.at(KEEPING_DRAW))) {
      keep(job.kept_noise, number, chain.noise, chain.noise_bytes());
      if (plan.has_patch) keep(job.kept_labels, number, chain.labels, chain.rows + chain.columns);
    }
    return log_sum + logistic.softplus(log_weight - log_sum);
  }

  CC_INLINE void keep(void* buffer, i64 number, const u8* row, u64 row_bytes) const {
    u8* const target = static_cast<u8*>(buffer) + number * row_bytes;
    for_pieces(row_bytes, [&](u64 start, u32 bytes) CC_LAMBDA { team.copy_bytes(target + start, row + start, bytes); });
  }
};
