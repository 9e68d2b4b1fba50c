// Method II for a code whose rows or columns are codewords, by inactivation decoding. It gives the results of
// decoding/time_domain.h, but eliminates only the few unknowns that the lines cannot peel off.
//
// 1. Take the line whose open unknowns exceed its checks by the least, and eliminate within it. Each pivot becomes
//    a sum of inactive unknowns, and its other open unknowns become inactive themselves.
// 2. Go on until none is open.
// 3. Every check that is left, of a line or at another zero, is an equation in the inactive unknowns. Eliminate those.
// 4. If there is exactly one solution, work out the sums, and subtract them.
#pragma once
#include "decoding/method.h"
#include "linear/elimination.h"

template <class Team, class F>
struct PeelingKernel : MethodKernel<Team, F, PeelingJob> {
  CC_KERNEL_MEMBERS(PeelingJob);
  using Method = MethodKernel<Team, F, Job>;

  // The rows come first among the lines. An unknown is a member of its row and of its column.
  struct Line {
    u32 first_member, members;
    u32 open;          // its members that are not yet sums
    u32 spent_checks;  // so many of its first checks hold whatever the inactive unknowns are
  };
  // An unknown as a constant, and a multiple of each of the first so many inactive unknowns.
  struct Expression {
    u32 first_term, terms;  // the latter is NONE while it is open, and is otherwise a whole number of vectors
    u32 constant;
  };

  Line* const lines;
  Expression* const expressions;
  u32* const excesses;  // by line: of its open members over its checks, or NONE if it cannot be peeled
  u32 *const members, *const multipliers;
  T* const terms;
  Echelon<F> system;
  u32 inactive, terms_taken;

  CC_INLINE PeelingKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Method(team, f, job, arena, job.plan->most),
        lines(arena.take<Line>(line_count())),
        expressions(arena.take<Expression>(plan.most)),
        excesses(arena.take<u32>(line_count())),
        members(arena.take<u32>(2 * plan.most)),
        multipliers(arena.take<u32>(plan.most)),
        terms(arena.take<T>(u64(plan.most) * round_up(plan.most, F::width))),
        system(arena, plan.most, lesser(plan.most, plan.syndromes)) {}

  CC_INLINE void run(const Group& group) {
    this->array = group.array(0);
    if (cannot_be_unique() || !this->list_set(group, plan.most)) return;
    if (this->solve_unless_ambiguous([&]() CC_LAMBDA { return solve(); }) &&
        this->accept(true, system.rank == inactive))
      subtract_solution();
  }

 private:
  // Steps 1 to 3. Returns whether the system is consistent.
  CC_INLINE bool solve() {
    list_members();
    if (has_a_wrong_line_without_members()) return false;
    inactive = terms_taken = 0;
    CC_ROLLED
    for (u32 line = next_line(); line != NONE; line = next_line()) {
      if (!peel(line)) return false;
    }
    add_other_checks();
    return system.consistent;
  }

  CC_INLINE u32 line_count() const { return plan.rows + plan.columns.value; }
  CC_INLINE bool is_row(u32 line) const { return line < plan.rows; }
  CC_INLINE u32 checks_of(u32 line) const { return is_row(line) ? plan.row_checks : plan.column_checks; }
  CC_INLINE u32 line_of(u32 unknown, bool row) const {
    return row ? this->set_rows[unknown] : plan.rows + this->set_columns[unknown];
  }
  CC_INLINE u32 syndrome(u32 index) const {
    return ArrayView<T>(f.tables.elements, job.syndromes, this->array, plan.syndromes).get(index);
  }
  CC_INLINE u32 syndrome_of(u32 line, u32 check) const {
    if (is_row(line)) return syndrome(plan.row_points.size + check * plan.rows + line);
    return syndrome(plan.row_points.size + plan.row_checks * plan.rows + check * plan.columns.value + line - plan.rows);
  }
  CC_INLINE u32 weight_in(u32 line, u32 check, u32 unknown) const {
    if (is_row(line))
      return plan.row_weights.template data<T>()[check * plan.columns.value + this->set_columns[unknown]];
    return plan.column_weights.template data<T>()[check * plan.rows + this->set_rows[unknown]];
  }

  // The crossings of flagged lines hold a product of two smaller codes, whose words only the other zeros can tell
  // apart.
  CC_INLINE bool cannot_be_unique() const {
    if (!plan.starts_from_guess || plan.unfilled_only) return false;
    const u8* const flags = job.flagged_lines + this->array * line_count();
    u32 rows = 0, columns = 0;
    for (u32 line : team.each(line_count()))
      rows += flags[line] && is_row(line), columns += flags[line] && !is_row(line);
    rows = team.sum(rows), columns = team.sum(columns);
    const u64 height = rows - lesser(rows, plan.column_checks), width = columns - lesser(columns, plan.row_checks);
    return height * width > plan.row_points.size;
  }

  CC_INLINE void list_members() const {
    for (u32 line : team.each(line_count())) lines[line] = {0, 0, 0, 0};
    for (u32 unknown : team.each(this->set_size)) expressions[unknown].terms = NONE;
    team.sync();
    for (u32 item : team.each(2 * this->set_size)) team.claim(&lines[line_of(item / 2, item % 2)].members);
    team.sync();
    CC_ROLLED
    for (u32 line = 1; line < (team.leads() ? line_count() : 0); ++line)
      lines[line].first_member = lines[line - 1].first_member + lines[line - 1].members;
    team.sync();
    for (u32 item : team.each(2 * this->set_size)) {
      Line& line = lines[line_of(item / 2, item % 2)];
      members[line.first_member + team.claim(&line.open)] = item / 2;
    }
    team.sync();
    for (u32 line : team.each(line_count())) set_open(line, lines[line].members);
    team.sync();
  }

  CC_INLINE bool has_a_wrong_line_without_members() const {
    bool found = false;
    for (u32 line : team.each(line_count())) {
      CC_ROLLED
      for (u32 check = 0; check < (lines[line].members ? 0 : checks_of(line)); ++check)
        found |= syndrome_of(line, check) != 0;
    }
    return team.any(found);
  }

  CC_INLINE void set_open(u32 line, u32 open) const {
    lines[line].open = open;
    excesses[line] = open && checks_of(line) ? open - lesser(open, checks_of(line)) : NONE;
  }

  template <class ValueOf>
  CC_INLINE u32 least_over_lines(ValueOf value_of) const {
    u32 least = NONE;
    for (u32 line : team.each(line_count())) least = lesser(least, value_of(line));
    return team.fold(least, [](u32 a, u32 b) { return lesser(a, b); });
  }

  // The first of least excess, or NONE if no unknown is open.
  CC_INLINE u32 next_line() const {
    const u32 excess = least_over_lines([&](u32 line) { return excesses[line]; });
    return excess == NONE ? NONE : least_over_lines([&](u32 line) { return line | -u32(excesses[line] != excess); });
  }

  // Step 1. The line's open members come first among its system's unknowns. Returns whether that is consistent.
  CC_OUTLINE bool peel(u32 line) {
    const u32 open = lines[line].open, count = lines[line].members;
    u32* const its_members = members + lines[line].first_member;
    team.sync();
    if (team.leads()) put_open_ones_first(its_members, count);
    const u32 carried = count > open ? inactive : 0;  // the inactive unknowns that its checks may have
    system.reset(team, open + carried);
    team.sync();
    u32 check = 0;
    CC_ROLLED
    for (; check < checks_of(line) && system.first_free < open && system.consistent; ++check) {
      const auto weight_of = [&](u32 unknown) { return weight_in(line, check, unknown); };
      for (u32 k : team.each(open)) system.equation[k] = T(weight_of(its_members[k]));
      write_sum(open, carried, its_members + open, count - open, weight_of, syndrome_of(line, check));
      system.add(team, f);
    }
    if (!system.consistent) return false;
    const u32 pivots = express_open_members(line, its_members, open);
    if (team.leads()) lines[line].spent_checks = pivots == system.rank ? check : 0;
    team.sync();
    return true;
  }

  CC_INLINE void put_open_ones_first(u32* unknowns, u32 count) const {
    CC_ROLLED
    for (u32 k = 0, open = 0; k < count; ++k) {
      const u32 unknown = unknowns[k];
      if (expressions[unknown].terms == NONE) unknowns[k] = unknowns[open], unknowns[open++] = unknown;
    }
  }

  // Writes into the equation, in so many `places` from the `first` on, that a weighted sum of unknowns which are not
  // open has a value.
  template <class WeightOf>
  CC_INLINE void write_sum(u32 first, u32 places, const u32* unknowns, u32 count, WeightOf weight_of, u32 value) const {
    const F field = f;
    const auto& s = field.scalar();
    u32 constant = 0;
    for (u32 k : team.each(count)) {
      const u32 weight = weight_of(unknowns[k]);
      multipliers[k] = field.weight(s.log(weight));
      constant = s.add(constant, s.mul(weight, expressions[unknowns[k]].constant));
    }
    constant = team.fold(constant, [&](u32 a, u32 b) { return s.add(a, b); });
    for (u32 x : team.lanes(places)) {
      typename F::Sum sum = field.begin(F::splat(0));
      CC_ROLLED
      for (u32 k = 0; k < count; ++k) {
        const Expression& member = expressions[unknowns[k]];
        if (x < member.terms)
          sum = field.madd(sum, field.prepare(F::load(terms + member.first_term + x)), multipliers[k]);
      }
      F::store(system.equation + first + x, field.finish(sum));
    }
    if (team.leads()) system.equation[first + places] = T(s.sub(value, constant));
  }

  // Returns how many of them were pivots.
  CC_INLINE u32 express_open_members(u32 line, const u32* unknowns, u32 open) {
    u32 pivots = 0;
    CC_ROLLED
    for (u32 k = 0; k < open; ++k) pivots += system.is_pivot[k];
    const u32 length = round_up(inactive + open - pivots, F::width);
    for (u32 x : team.lanes(open * length)) F::store(terms + terms_taken + x, F::splat(0));
    for (u32 k : team.each(open)) {
      expressions[unknowns[k]] = {terms_taken + k * length, length, 0};
      const u32 crossing = line_of(unknowns[k], !is_row(line));
      set_open(crossing, lines[crossing].open - 1);
    }
    team.sync();
    for (u32 row : team.warps(system.rank)) {
      if (system.pivots[row] < open) express_pivot(row, expressions[unknowns[system.pivots[row]]], open);
    }
    CC_ROLLED
    for (u32 k = 0; k < open; ++k) {
      if (system.is_pivot[k]) continue;
      if (team.leads()) terms[terms_taken + k * length + inactive] = 1;
      ++inactive;
    }
    if (team.leads()) set_open(line, 0);
    terms_taken += open * length;
    return pivots;
  }

  CC_INLINE void express_pivot(u32 row, Expression& pivot, u32 open) const {
    const T* const equation = system.basis + row * system.pitch;
    T* const its_terms = terms + pivot.first_term;
    const u32 carried = system.unknowns - open;
    for (u32 x : team.in_warp(carried, F::width))
      F::store(its_terms + x, f.neg(F::load(equation + open + x)), carried - x);
    if (!team.leads_warp()) return;
    pivot.constant = system.value(row);
    CC_ROLLED
    for (u32 k = 0, next = inactive; k < open; ++k) {
      if (!system.is_pivot[k]) its_terms[next++] = T(f.scalar().neg(equation[k]));
    }
  }

  // Step 3. The members of all the rows are all the unknowns.
  CC_OUTLINE void add_other_checks() {
    team.sync();
    system.reset(team, inactive);
    CC_ROLLED
    for (u32 number = 0; number < line_count(); ++number) {
      const Line line = lines[number];
      CC_ROLLED
      for (u32 check = line.spent_checks; line.members && check < checks_of(number) && system.consistent; ++check) {
        const auto weight_of = [&](u32 unknown) { return weight_in(number, check, unknown); };
        write_sum(0, inactive, members + line.first_member, line.members, weight_of, syndrome_of(number, check));
        system.add(team, f);
      }
    }
    CC_ROLLED
    for (u32 point = 0; point < plan.row_points.size && system.consistent; ++point) {
      const auto weight_of = [&](u32 k) { return this->weight(point, this->set_rows[k], this->set_columns[k]); };
      write_sum(0, inactive, members, this->set_size, weight_of, syndrome(point));
      system.add(team, f);
    }
  }

  // Step 4. The equation is free to hold the inactive unknowns' values.
  CC_INLINE void subtract_solution() const {
    T* const solution = system.equation;
    for (u32 row : team.each(inactive)) solution[system.pivots[row]] = T(system.value(row));
    team.sync();
    for (u32 unknown : team.each(this->set_size)) {
      const Expression found = expressions[unknown];
      V sum = F::splat(0);
      CC_ROLLED
      for (u32 x = 0; x < found.terms; x += F::width) {
        const V values = keep(F::first(inactive - x), F::load(solution + x));
        sum = f.add(sum, f.mul(F::load(terms + found.first_term + x), values));
      }
      u32 error = found.constant;
      for (u32 lane = 0; lane < lesser(F::width, inactive); ++lane) error = f.scalar().add(error, F::lane(sum, lane));
      this->subtract(unknown, error);
    }
    this->finish();
  }
};
