// The rank locator, for any zeros. Write v(p) for the weights of position p at the checks A of a pair. For each pair,
// until one succeeds:
//
// 1. Make a matrix with a row of the syndromes at A + b for each shift b, and a row v(p) for each erasure.
// 2. Reduce it. If its rank is |A|, the pair fails.
// 3. E is every position whose v(p) lies in its row space, and so is orthogonal to every null vector.
// 4. Run Method II on E. The pair succeeds with one solution, and at most |B| errors.
// 5. With several solutions, note the errors on which they all agree. If every pair fails, start again once, with the
//    first such errors as erasures.
//
// Pellikaan, "On decoding by error location and dependent sets of error positions", 1992.
#pragma once
#include "decoding/time_domain.h"

template <class Team, class F>
struct RankKernel : TimeMethod<Team, F, RankJob> {
  CC_KERNEL_MEMBERS(RankJob);
  using Method = TimeMethod<Team, F, Job>;
  using Method::system;

  // One nonzero entry of a null vector, with the points of its check.
  struct Term {
    u32 check, log, row_point, column_point;
  };
  Term* terms;
  u32* known;  // positions: the erasures, and then the errors of step 5

  CC_INLINE RankKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena), terms(arena.take<Term>(plan.most)), known(arena.take<u32>(plan.most)) {}

  CC_INLINE void run(const Group& group) {
    this->array = group.array(0);
    const u32 erased = list_erasures();
    CC_ROLLED
    for (u32 used = erased, noted = erased; used < plan.most_errors.size; used = noted) {
      CC_ROLLED
      for (u32 choice = 0; choice < plan.most_choices; ++choice) {
        const u32 number = plan.choices[used * plan.most_choices + choice];
        if (number == NONE) break;
        const PairPlan& pair = plan.pairs[number];
        if (!reduce_matrix(pair, used) || !locate(pair)) continue;
        const u32 errors = solve();
        if (errors <= lesser(pair.shifts + used - erased, plan.most_errors[erased])) return keep_the_nearer(errors);
        if (noted == erased) noted = note_sure_errors(erased);
      }
      if (used == noted) return;
    }
  }

 private:
  CC_INLINE void start_list(u32 count = 0) const {
    team.sync();
    if (team.leads()) *this->listed_count = count;
    team.sync();
  }

  CC_INLINE void add_known(u32 position) const {
    const u32 slot = team.claim(this->listed_count);
    if (slot < plan.most) known[slot] = position;
  }

  CC_INLINE u32 list_erasures() const {
    if (!job.erasures) return 0;
    start_list();
    for (u32 position : team.each(this->size)) {
      if (this->is_erased(position)) add_known(position);
    }
    team.sync();
    return *this->listed_count;
  }

  // Steps 1 and 2. Returns whether there is a null vector.
  CC_INLINE bool reduce_matrix(const PairPlan& pair, u32 known_count) {
    const u32 checks = pair.checks.size;
    const ArrayView<T> syndromes = this->syndromes();
    system.reset(team, checks);
    CC_ROLLED
    for (u32 row = 0; row < pair.shifts + known_count && system.rank < checks; ++row) {
      if (row < pair.shifts) {
        for (u32 check : team.each(checks)) system.equation[check] = T(syndromes.get(pair.sums[row * checks + check]));
      } else {
        const auto [i, j] = plan.columns.divide(known[row - pair.shifts]);
        for (u32 check : team.each(checks)) system.equation[check] = this->weight(pair.checks[check], i, j);
      }
      if (team.leads()) system.equation[checks] = 0;
      system.add(team, f);
    }
    return system.rank < checks;
  }

  // The null vector that is -1 at a check without a pivot, and zero at the other such checks. Returns its terms.
  CC_INLINE u32 take_null_vector(const PairPlan& pair, u32 free_check) const {
    const auto& s = f.scalar();
    team.sync();
    for (u32 row : team.each(system.rank + 1)) {
      const bool is_free = row == system.rank;
      const u32 check = is_free ? free_check : system.pivots[row], zero = pair.checks[check];
      const u32 log = is_free ? f.tables.log_minus_one : s.log(system.basis[row * system.pitch + free_check]);
      terms[row] = {check, log, plan.row_points[zero], plan.column_points[zero]};
    }
    team.sync();
    return system.rank + 1;
  }

  // The null vector times v(p), at the positions from (i, j) on.
  CC_INLINE V products(const F& field, const PairPlan& pair, u32 term_count, u32 i, u32 j) const {
    const u32 in_span = j % POSITION_SPAN, zero_log = field.exponents.value;
    const T* const powers = pair.powers.template data<T>() + in_span;
    typename F::Sum sum = field.begin(F::splat(0));
    CC_ROLLED
    for (u32 number = 0; number < term_count; ++number) {
      const Term term = terms[number];
      const u32 weight =
          field.exponents.reduce(term.log + u64(term.row_point) * i + u64(term.column_point) * (j - in_span));
      sum = field.madd(sum, field.prepare(F::load(powers + term.check * POSITION_SPAN)),
                       field.weight(term.log == zero_log ? zero_log : weight));
    }
    return field.finish(sum);
  }

  // Whether v(p) is the combination of the reduced rows that its entries at their pivots call for.
  CC_INLINE bool is_in_row_space(const PairPlan& pair, u32 i, u32 j) const {
    const auto& s = f.scalar();
    CC_ROLLED
    for (u32 check = system.first_free + 1; check < system.unknowns; ++check) {
      if (system.is_pivot[check]) continue;
      u32 sum = 0;
      CC_ROLLED
      for (u32 row = 0; row < system.rank; ++row)
        sum = s.add(
            sum, s.mul(system.basis[row * system.pitch + check], this->weight(pair.checks[system.pivots[row]], i, j)));
      if (sum != this->weight(pair.checks[check], i, j)) return false;
    }
    return true;
  }

  // Step 3. The first null vector is tried everywhere, and the others on the few positions that it leaves.
  // Returns whether Method II takes so large a set.
  CC_OUTLINE bool locate(const PairPlan& pair) {
    const F field = f;
    const u32 term_count = take_null_vector(pair, system.first_free), columns = plan.columns.value;
    start_list();
    for (u32 i : team.warps(plan.rows)) {
      CC_ALLOW_STOP_IF_LONG(columns);
      for (u32 j : team.in_warp(columns, F::width)) {
        const Mask is_left = F::first(columns - j) & (products(field, pair, term_count, i, j) == F::splat(0));
        F::for_each(is_left, [&](u32 lane) {
          if (!is_in_row_space(pair, i, j + lane)) return;
          const u32 slot = team.claim(this->listed_count);
          if (slot < plan.most) this->set_rows[slot] = i, this->set_columns[slot] = j + lane;
        });
      }
    }
    team.sync();
    this->set_size = *this->listed_count;
    return this->set_size <= plan.most;
  }

  // Step 4. Returns the errors of the one solution, or NONE.
  CC_INLINE u32 solve() {
    this->add_equations();
    team.sync();
    if (!system.consistent || system.rank < this->set_size) return NONE;
    u32 errors = 0;
    for (u32 row : team.each(system.rank))
      errors += system.value(row) && !this->is_erased(this->position(system.pivots[row]));
    return team.sum(errors);
  }

  // Step 5. Returns how many positions are then known.
  CC_INLINE u32 note_sure_errors(u32 erased) const {
    start_list(erased);
    for (u32 row : team.each(system.consistent && system.rank < this->set_size ? system.rank : 0)) {
      const u32 position = this->position(system.pivots[row]);
      bool is_sure = system.value(row) && !this->is_erased(position);
      CC_ROLLED
      for (u32 other = system.first_free; other < this->set_size && is_sure; ++other)
        is_sure = system.is_pivot[other] || !system.basis[row * system.pitch + other];
      if (is_sure) add_known(position);
    }
    team.sync();
    return *this->listed_count;
  }

  CC_INLINE void keep_the_nearer(u32 errors) const {
    if (job.status[this->array] != FAILED) {
      if (damage_of(team, f, job, job.codewords, this->array, this->size).errors <= errors) return;
      copy_array(team, f, job.received, job.codewords, this->array, this->size);
    }
    this->subtract_solution();
  }
};
