// The cascade: rows are decoded from the error syndromes known so far, and a decode down the
// column at the next point yields one more syndrome for every row.
#pragma once
#include "decoding/line_decoder.h"
#include "linear/program.h"
#include "decoding/verdict.h"

template <class Team, class F>
struct CascadeKernel : KernelBase<Team, F, CascadeJob> {
  CC_KERNEL_MEMBERS(CascadeJob);
  using WideSum = typename F::WideSum;
  enum State : u32 { LOST, ACTIVE, SOLVED };

  const u32 bits, members, lanes;  // a lane is one row of one member
  LineDecoder<F> decoder;
  Changes<F> changes;
  Strided<T> decoded, received, erasures, syndromes;
  T *costs, *stale, *column, *candidate, *best, *states;
  Strided<T> column_syndromes;

  CC_INLINE CascadeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        bits(job.group_bits),
        members(1u << bits),
        lanes(plan.rows << bits),
        decoder(team, arena, greater(plan.lead.length + plan.levels.size, plan.column_run.length), lanes),
        changes(arena, plan.rows, bits) {
    const u64 size = u64(plan.columns) * lanes;
    const u64 cells = u64(cells_for<F>(plan.columns * plan.rows, plan.tables, plan.check)) << bits;
    decoded = {arena.take<T>(cells), i32(lanes)};
    // With a single row decode nothing looks back at the received symbols.
    received = {plan.levels.size || plan.inverts ? arena.take<T>(F::width > 1 ? cells : size) : decoded.at, i32(lanes)};
    erasures = {job.erasures ? arena.take<T>(size) : nullptr, i32(lanes)};
    syndromes = {arena.take<T>(u64(plan.lead.length + plan.levels.size) * lanes), i32(lanes)};
    costs = arena.take<T>(lanes);
    stale = arena.take<T>(lanes);
    column = arena.take<T>(lanes);
    candidate = arena.take<T>(lanes);
    best = arena.take<T>(lanes);
    states = arena.take<T>(members);
    column_syndromes = {arena.take<T>(u64(plan.column_run.length) << bits), i32(members)};
  }

  CC_INLINE void run(const Group& group) {
    load_symbols(team, f, group, plan.layout, job.received, received.at);
    if (erasures.at) load_erasures(team, f, group, plan.layout, job.erasures, erasures.at);
    for (u32 member : team.each(members)) states[member] = member < group.count ? ACTIVE : LOST;
    for (u32 x : team.lanes(lanes)) {
      F::store(stale + x, F::splat(1), lanes - x);
      F::store(changes.changed() + x, F::splat(0), lanes - x);
    }
    team.sync();
    if (decoded.at != received.at) copy_cells<F>(team, received.at, decoded.at, plan.columns * lanes);
    line_syndromes(team, f, plan.lead, plan.tables, received, plan.columns, syndromes.at, bits);

    for (u32 index = 0, decoded_with = NONE; index <= plan.levels.size; ++index) {
      const u32 known = plan.lead.length + index;
      const bool last = index == plan.levels.size;
      if (last && plan.inverts) {
        invert_rows(known);
      } else if (last || (!plan.levels[index].full && !plan.levels[index].conjugations)) {
        // Without erasures, an odd syndrome adds no correcting power to the ones before it.
        decode_rows(known, known % 2 && decoded_with == known - 1 && !erasures.at);
        decoded_with = known;
      } else {
        take_free_level(plan.levels[index], known);
        continue;
      }
      if (!last) read_column(plan.levels[index], known);
      if (!judge(last ? 0 : plan.levels[index].run.length, last) || last) break;
      decode_column(plan.levels[index], known);
    }
    report(group);
  }

 private:
  CC_INLINE Mask active_rows(u32 x) const {
    return F::first(lanes - x) & (F::spread(states + (x & (members - 1)), members) == F::splat(ACTIVE));
  }
  CC_INLINE Mask active_members(u32 member) const {
    return F::first(members - member) & (F::load(states + member) == F::splat(ACTIVE));
  }
  CC_INLINE void update(T* at, Mask mask, V value, u32 live) const {
    F::store(at, select(mask, value, F::load(at)), live);
  }

  // A row whose correction agreed with the newest syndromes would decode the same, and is skipped.
  CC_INLINE void decode_rows(u32 known, bool hopeless) {
    for (u32 x : team.lanes(lanes)) {
      const Mask wanted = active_rows(x) & (F::load(stale + x) != F::splat(0));
      if (!any(wanted)) continue;
      const u32 live = lanes - x;
      const Marks<T> marks{{erasures.at ? erasures.at + x : nullptr, i32(lanes)}, 1, 0};
      const Lines<T> lines{{known, plan.lead.first, plan.lead.step},
                           syndromes.lane(x),
                           marks,
                           received.lane(x),
                           decoded.lane(x),
                           plan.columns,
                           true,
                           if_filled(plan.tables)};
      decoder.restore(lines, wanted & (F::load(changes.changed() + x) != F::splat(0)));
      typename LineDecoder<F>::Outcome row{F::first(0), F::splat(0), F::splat(0), F::splat(0)};
      if (!hopeless) row = decoder.decode(f, lines, wanted);
      update(costs + x, wanted, select(row.ok, row.errors + row.errors + row.erased, F::splat(known + 1)), live);
      update(stale + x, wanted, keep(!row.ok, F::splat(1)), live);
      update(changes.changed() + x, wanted, keep(row.ok, row.changed), live);
      update(changes.errors() + x, wanted, row.errors, live);
      update(changes.erased() + x, wanted, row.erased, live);
    }
    team.sync();
  }

  // Every row's whole error spectrum is known.
  CC_INLINE void invert_rows(u32 known) {
    const u32 first = f.exponents.negate(plan.lead.first), step = f.exponents.negate(plan.lead.step);
    for (u32 x : team.lanes(lanes)) {
      const Mask active = active_rows(x);
      const u32 live = lanes - x;
      PowerWeights weights{nullptr, plan.log_inverse_length, first, 0, step};
      V outside = F::splat(0);
      for (u32 j = 0; j < plan.columns && any(active); ++j, weights.seek(f.exponents, 1)) {
        weighted_sums(f, {syndromes.lane(x), known, {column + x, 0}, 1, live, false}, weights);
        const V error = F::load(column + x);
        outside = outside | (error ^ f.conjugate(error));
        update(decoded[j] + x, active, f.sub(F::load(received[j] + x), error), live);
      }
      F::store(stale + x, outside, live);
      F::store(costs + x, F::splat(0), live);
      changes.compare(received, decoded, erasures, plan.columns, x, live);
    }
    team.sync();
  }

  // Ends the members that have become codewords, or that cannot be within the guarantee, and returns
  // whether any is left. Further levels leave a codeword as it is, so the full check waits until every
  // member passes the cheap one: no row has failed, and the column's syndromes are zero.
  CC_INLINE bool judge(u32 column_checks, bool last) {
    bool some_pass = false, some_fail = false;
    for (u32 member : team.lanes(members)) {
      V faults = F::splat(0);
      for (u32 x = member; x < lanes; x += members) faults = faults | F::load(stale + x);
      for (u32 check = 0; check < column_checks; ++check) faults = faults | F::load(column_syndromes[check] + member);
      const Mask passes = active_members(member) & (faults == F::splat(0));
      F::store(best + member, keep(passes, F::splat(1)), members - member);
      some_pass |= any(passes);
      some_fail |= any(active_members(member) & !passes);
    }
    const bool decides = team.any(some_pass) && (last || !team.any(some_fail));
    if (decides && plan.check.size) run_steps(team, f, plan.check[0], decoded.at, bits);

    bool left = false;
    for (u32 member : team.lanes(members)) {
      const Mask passes = F::first(members - member) & (F::load(best + member) != F::splat(0));
      Mask solved = decides ? passes : F::first(0);
      if (decides && plan.check.size) {
        solved = solved & (F::load(decoded.at + (plan.check[0].flag_cell << bits) + member) == F::splat(0));
      }
      Mask going = active_members(member) & !solved;
      if (plan.guarantee.bounded) going = going & (passes | total_cost(member).below(WideSum(plan.bound)));
      const V state = select(solved, F::splat(SOLVED), keep(going, F::splat(ACTIVE)));
      update(states + member, active_members(member), state, members - member);
      left |= any(going);
    }
    return team.any(left);
  }

  CC_INLINE WideSum total_cost(u32 member) const {
    WideSum total;
    for (u32 x = member; x < lanes; x += members) total.add(F::load(costs + x));
    return total;
  }

  // By Horner's rule, whose one constant stays in registers.
  CC_INLINE V evaluate(const F& field, Strided<T> rows, u32 point) const {
    V value = F::splat(0);
    CC_ROLLED
    for (u32 j = plan.columns; j--;)
      value = field.finish(field.madd(field.begin(F::load(rows[j])), field.prepare(value), point));
    return value;
  }

  // On a full line of zeros, and at a conjugate point, the next syndrome needs no decoding.
  CC_INLINE void take_free_level(const Level& level, u32 known) {
    for (u32 x : team.lanes(lanes)) {
      if (level.conjugations) {
        V value = F::load(syndromes[level.conjugate_of] + x);
        for (u32 times = 0; times < level.conjugations; ++times) value = f.conjugate(value);
        F::store(syndromes[known] + x, value, lanes - x);
      } else {
        F::store(syndromes[known] + x, evaluate(f, received.lane(x), level.point), lanes - x);
        F::store(stale + x, F::splat(1), lanes - x);
      }
    }
    team.sync();
  }

  CC_INLINE void read_column(const Level& level, u32 known) {
    const F field = f;
    for (u32 x : team.lanes(lanes)) {
      V value = evaluate(field, received.lane(x), level.point);
      F::store(syndromes[known] + x, value, lanes - x);
      if (any(active_rows(x) & (F::load(changes.changed() + x) != F::splat(0))))
        value = evaluate(field, decoded.lane(x), level.point);
      F::store(column + x, value, lanes - x);
    }
    team.sync();
    team_sums(team.split(members), f,
              {{column, i32(members)}, plan.rows, column_syndromes, level.run.length, members, false},
              at_run(level.run));
    team.sync();
  }

  CC_INLINE void decode_column(const Level& level, u32 known) {
    for (u32 member : team.lanes(members)) choose_candidate(level.run, known + 1, member);
    team.sync();
    for (u32 x : team.lanes(lanes)) {
      const Mask active = active_rows(x);
      const V truth = keep(active, F::load(best + x));
      F::store(syndromes[known] + x, f.sub(F::load(syndromes[known] + x), truth), lanes - x);
      update(stale + x, truth != F::load(column + x), F::splat(1), lanes - x);
    }
    team.sync();
  }

  // Tries each threshold from the highest down, erasing the rows that cost at least as much.
  // A candidate scores the total cost plus twice its penalty; the first of the lowest wins.
  CC_INLINE void choose_candidate(const Run& run, u32 failure_cost, u32 member) {
    const u32 live = members - member;
    const i32 stride = i32(members);
    const Mask active = active_members(member);
    const WideSum total = total_cost(member), unbeatable(failure_cost * (run.length + 1));
    Mask open = active, found = F::first(0);
    const bool tabled = run.first == plan.column_run.first && run.step == plan.column_run.step;
    const LineTables* const tables = tabled ? if_filled(plan.column_tables) : nullptr;
    WideSum lowest;
    for (u32 threshold = failure_cost; threshold != NONE && any(open); --threshold) {
      Mask wanted = threshold == failure_cost ? open : F::first(0);
      for (u32 x = member; x < lanes; x += members) wanted = wanted | (F::load(costs + x) == F::splat(threshold));
      wanted = wanted & open;
      if (!any(wanted)) continue;
      for (u32 x = member; x < lanes; x += members) F::store(candidate + x, F::load(column + x), live);
      const auto line = decoder.decode(f,
                                       {run,
                                        column_syndromes.lane(member),
                                        {{costs + member, stride}, threshold, 0},
                                        {column + member, stride},
                                        {candidate + member, stride},
                                        plan.rows,
                                        false,
                                        tables},
                                       wanted);
      open = open & (line.erased <= F::splat(run.length));
      if (!any(line.ok)) continue;
      WideSum penalty;
      for (u32 x = member; x < lanes; x += members) {
        penalty.add(keep(F::load(candidate + x) != F::load(column + x), F::splat(failure_cost) - F::load(costs + x)));
      }
      const Mask better = line.ok & ((!found) | penalty.below(lowest));
      for (u32 x = member; x < lanes; x += members) update(best + x, better, F::load(candidate + x), live);
      lowest.replace(better, penalty);
      found = found | better;
      WideSum score = total;
      score.add(penalty);
      score.add(penalty);
      open = open & !(better & score.below(unbeatable));
    }
    update(states + member, active & !found, F::splat(LOST), live);
  }

  CC_INLINE void report(const Group& group) {
    changes.sum(team, f, plan.rows, bits);
    bool stores = false;
    for (u32 member : team.each(group.count)) {
      const i64 array = group.array(member);
      const u8 status = states[member] == SOLVED ? changes.status(plan.guarantee, member) : u8(FAILED);
      if (status != FAILED) {
        job.status[array] = status;
        job.corrected[array] = i32(changes.total_changed(member));
      } else if (job.status[array] == UNCONFIRMED) {
        job.status[array] = BEYOND_RADIUS;
      }
      states[member] = status != FAILED && status != CLEAN;
      stores |= states[member] != 0;
    }
    if (team.any(stores)) store_symbols(team, f, group, plan.layout, job.codewords, decoded.at, states);
  }
};
