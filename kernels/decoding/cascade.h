// The cascade, which corrects 2e + f below the cascade bound. docs/cascade.md says why. At each level:
//
// 1. Decode every row from the error syndromes known so far, and note its cost.
// 2. Stop if the rows form a codeword.
// 3. Evaluate the corrected rows at the level's point, which gives a column. A row's locator predicts its errors' part,
//    unless the rows are extended.
// 4. Decode that column, erasing the costliest rows first.
// 5. The received rows' values at the point, less that column, are their next error syndromes.
//
// Blokh and Zyablov, "Coding of generalized concatenated codes", 1974; step 4 is Forney's "Generalized minimum
// distance decoding", 1966.
#pragma once
#include "decoding/line_queue.h"
#include "decoding/syndromes.h"
#include "decoding/reporting.h"

template <class Team, class F>
struct CascadeKernel : KernelBase<Team, F, CascadeJob> {
  CC_KERNEL_MEMBERS(CascadeJob);
  using WideSum = typename F::WideSum;
  using Outcome = typename LineDecoder<F>::Outcome;
  enum State : u32 { LOST, ACTIVE, SOLVED };

  const u32 bits, members, lanes;  // a lane is one row of one member
  LineDecoder<F> decoder;
  LineQueue<F> queue;
  Changes<F> changes;
  Strided<T> decoded, received, erasures, syndromes;
  T* costs;           // 2e + f for a row that decoded, and one more than the limit for one that failed
  T* unsettled;       // nonzero for a row that failed, or whose correction a newer syndrome contradicts
  T* column;          // of step 3
  T* candidate;       // the column as one threshold decodes it
  T* best_candidate;  // so far
  T* by_member;       // holds the three buffers below: a GPU has few registers to spare
  Strided<T> column_syndromes;
  Strided<T> locators;     // of the rows, without the constant term; zero for a row that failed
  u32 locator_degree = 0;  // this thread's rows have none higher

  CC_INLINE const Extension* row_extension() const { return if_extended(plan.row_extension); }
  CC_INLINE const Extension* column_extension() const { return if_extended(plan.column_extension); }
  CC_INLINE T* states() const { return by_member; }
  CC_INLINE T* is_plausible() const { return by_member + members; }
  CC_INLINE T* has_new_codeword() const { return by_member + 2 * members; }

  CC_INLINE CascadeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        bits(job.group_bits),
        members(1u << bits),
        lanes(plan.rows << bits),
        decoder(team, arena, greater(plan.lead.length + plan.levels.size, plan.column_run.length), lanes,
                row_extension()),
        queue(arena, plan.lead.length + plan.levels.size),
        changes(arena, plan.rows, plan.columns, bits) {
    const u64 size = u64(plan.columns) * lanes;
    const u64 cells = u64(cells_for<F>(plan.columns * plan.rows, plan.tables, plan.check)) << bits;
    decoded = {arena.take<T>(cells), i32(lanes)};
    const bool looks_back = plan.levels.size || plan.inverts || row_extension();  // at the received symbols
    received = {looks_back ? arena.take<T>(F::width > 1 ? cells : size) : decoded.at, i32(lanes)};
    erasures = {job.erasures ? arena.take<T>(size) : nullptr, i32(lanes)};
    syndromes = {arena.take<T>(u64(plan.lead.length + plan.levels.size) * lanes), i32(lanes)};
    costs = arena.take<T>(lanes);
    unsettled = arena.take<T>(lanes);
    column = arena.take<T>(lanes);
    candidate = arena.take<T>(lanes);
    best_candidate = arena.take<T>(lanes);
    by_member = arena.take<T>(3 * members);
    column_syndromes = {arena.take<T>(u64(plan.column_run.length) << bits), i32(members)};
    const bool predicts = plan.levels.size && !row_extension();
    locators = {predicts ? arena.take<T>(u64(plan.lead.length + plan.levels.size) * lanes) : nullptr, i32(lanes)};
  }

  CC_INLINE void run(const Group& group) {
    locator_degree = 0;
    load(group);
    line_syndromes(team, f, plan.lead, plan.tables, row_extension(), received, plan.columns, lanes, syndromes.at, bits);
    for (u32 index = 0, decoded_with = NONE; index <= plan.levels.size; ++index) {
      CC_ALLOW_STOP_IF_LONG(plan.rows * plan.columns);
      const u32 known = plan.lead.length + index;
      const bool last = index == plan.levels.size;
      if (!last && is_free(plan.levels[index])) {
        take_free_level(plan.levels[index], known);
        continue;
      }
      if (last && plan.inverts) {
        invert_rows(known);
      } else {
        // Without erasures, an odd syndrome adds no correcting power to the ones before it.
        decode_rows(known, known % 2 && decoded_with == known - 1 && !erasures.at);
        decoded_with = known;
      }
      // Step 3 comes first, because the column's syndromes make step 2 cheap.
      if (!last) read_column(plan.levels[index], known);
      const bool checked = check_plausible_members(last ? 0 : plan.levels[index].run.length, last);
      if (!update_states(checked) || last) break;
      for (u32 member : team.lanes(members)) decode_column(plan.levels[index].run, failure_cost(known), member);
      team.sync();
      take_next_syndromes(known);
    }
    report(group);
  }

 private:
  CC_INLINE Mask active_rows(u32 x) const {
    return F::first(lanes - x) & (F::spread(states() + (x & (members - 1)), members) == F::splat(ACTIVE));
  }
  CC_INLINE Mask active_members(u32 member) const {
    return F::first(members - member) & (F::load(states() + member) == F::splat(ACTIVE));
  }
  CC_INLINE void update(T* at, Mask mask, V value, u32 live) const {
    F::store(at, select(mask, value, F::load(at)), live);
  }
  CC_INLINE u32 failure_cost(u32 known) const { return cost_limit(known, row_extension()) + 1; }
  CC_INLINE WideSum total_cost(u32 member) const {
    WideSum total;
    for (u32 x = member; x < lanes; x += members) total.add(F::load(costs + x));
    return total;
  }

  // Evaluates so many vectors of rows from lane x on, by Horner's rule. Each hides the latency of the others.
  template <u32 Vectors>
  CC_INLINE void evaluate_from(const F& field, Strided<T> all, u32 x, u32 point, T* target) const {
    V values[Vectors] = {};
    const Strided<T> rows = base_of(all, row_extension()).lane(x);
    CC_ROLLED
    for (u32 j = base_length(plan.columns, row_extension()); j--;) {
      CC_UNROLL
      for (u32 k = 0; k < Vectors; ++k) {
        const typename F::Sum term = field.begin(F::load(rows[j] + k * F::width));
        values[k] = field.finish(field.madd(term, field.prepare(values[k]), point));
      }
    }
    CC_UNROLL
    for (u32 k = 0; k < Vectors; ++k) F::store(target + x + k * F::width, values[k], lanes - x - k * F::width);
  }

  CC_INLINE void evaluate_rows(Strided<T> rows, u32 point, T* target) const {
    const F field = f;
    Range left = team.lanes(lanes);
    if constexpr (F::width > 1) {
      for (; left.first + 3 * F::width < lanes; left.first += 4 * F::width)
        evaluate_from<4>(field, rows, left.first, point, target);
    }
    for (u32 x : left) evaluate_from<1>(field, rows, x, point, target);
  }

  CC_INLINE void load(const Group& group) const {
    load_symbols(team, f, group, plan.layout, job.received, received.at);
    if (erasures.at) load_erasures(team, f, group, plan.layout, job.erasures, erasures.at);
    for (u32 member : team.each(members)) states()[member] = member < group.count ? ACTIVE : LOST;
    for (u32 x : team.lanes(lanes)) {
      F::store(unsettled + x, F::splat(1), lanes - x);
      F::store(changes.changed() + x, F::splat(0), lanes - x);
      F::store(changes.erased() + x, F::splat(0), lanes - x);
    }
    team.sync();
    if (decoded.at != received.at) copy_cells<F>(team, received.at, decoded.at, plan.columns * lanes);
  }

  // On a full line of zeros, and at a conjugate point, the next syndrome needs no decoding.
  static CC_INLINE bool is_free(const Level& level) { return level.full || level.conjugations; }

  CC_INLINE void take_free_level(const Level& level, u32 known) const {
    if (!level.conjugations) evaluate_rows(received, level.point, syndromes[known]);
    for (u32 x : team.lanes(lanes)) {
      if (level.conjugations) {
        V value = F::load(syndromes[level.conjugate_of] + x);
        for (u32 times = 0; times < level.conjugations; ++times) value = f.conjugate(value);
        F::store(syndromes[known] + x, value, lanes - x);
      } else {
        F::store(unsettled + x, F::splat(1), lanes - x);
      }
    }
    team.sync();
  }

  // Step 1. A settled row would decode the same again, and is skipped. If it is `hopeless`, the others fail untried.
  CC_INLINE void decode_rows(u32 known, bool hopeless) {
    const Run run{known, plan.lead.first, plan.lead.step};
    const Lines<T> rows{run,          syndromes, {erasures, 1, 0},       received,       decoded,
                        plan.columns, true,      if_filled(plan.tables), row_extension()};
    const auto record = [&](u32 x, Mask wanted, const Outcome& outcome) CC_LAMBDA {
      note(known, outcome, [&](T* by_row, V values) CC_LAMBDA { update(by_row + x, wanted, values, lanes - x); });
    };
    const auto amend = [&](const u32* places, u32 count, const Outcome& outcome) {
      note(known, outcome, [&](T* by_row, V values) CC_LAMBDA { scatter<F>(values, places, count, by_row); });
    };
    for (u32 x : team.lanes(lanes)) {
      const Mask wanted = active_rows(x) & (F::load(unsettled + x) != F::splat(0));
      if (!any(wanted)) continue;
      const Mask spoilt = wanted & (F::load(changes.changed() + x) != F::splat(0));
      if (any(spoilt)) decoder.restore(rows.lane(x), spoilt);
      hopeless ? record(x, wanted, Outcome::clean(F::first(0)))
               : queue.decode(f, decoder, rows, x, wanted, record, amend);
    }
    queue.finish(f, decoder, rows, amend);
    team.sync();
  }

  // Keeps the outcome of some rows. `put(by_row, values)` stores their entries of a buffer.
  template <class Put>
  CC_INLINE void note(u32 known, const Outcome& rows, Put put) {
    put(costs, select(rows.ok, rows.cost(), F::splat(failure_cost(known))));
    put(unsettled, keep(!rows.ok, F::splat(1)));
    put(changes.changed(), keep(rows.ok, rows.changed));
    put(changes.errors(), rows.errors);
    if (erasures.at) put(changes.erased(), rows.erased);
    if (!locators.at) return;
    for (; locator_degree < rows.degree; ++locator_degree) {
      for (u32 x : team.lanes(lanes)) F::store(locators[locator_degree] + x, F::splat(0), lanes - x);
    }
    CC_ROLLED
    for (u32 i = 0; i < locator_degree; ++i)
      put(locators[i], i < rows.degree ? keep(rows.ok, F::load(decoder.memory.locator()[i + 1])) : F::splat(0));
  }

  // Step 1 when every row's whole error spectrum is known: the inverse transform gives its errors.
  CC_INLINE void invert_rows(u32 known) const {
    const u32 first = f.exponents.negate(plan.lead.first), step = f.exponents.negate(plan.lead.step);
    for (u32 x : team.lanes(lanes)) {
      const Mask active = active_rows(x);
      const u32 live = lanes - x;
      PowerWeights weights{nullptr, plan.log_inverse_length, first, 0, step};
      V outside_symbols = F::splat(0);
      const Extension* const extension = row_extension();
      for (u32 j = 0; j < base_length(plan.columns, extension) && any(active); ++j, weights.seek(f.exponents, 1)) {
        T* const symbols = base_of(decoded, extension)[j] + x;
        const V before = F::load(symbols);
        weighted_sums(f, {syndromes.lane(x), known, {symbols, 0}, 1, live, false}, weights);
        const V error = F::load(symbols);
        outside_symbols = outside_symbols | (error ^ f.conjugate(error));
        F::store(symbols, select(active, f.sub(F::load(base_of(received, extension)[j] + x), error), before), live);
      }
      if (extension) {
        T* const border = decoded[extension->border] + x;
        update(border, active, f.sub(F::load(border), sum_of(f, decoded.lane(x), plan.columns)), live);
      }
      F::store(unsettled + x, outside_symbols, live);
      F::store(costs + x, F::splat(0), live);
      changes.compare(received, decoded, erasures, plan.columns, x, live);
    }
    team.sync();
  }

  // Step 2. A member is plausible if its rows are settled and its column's syndromes are zero. Further levels
  // leave a codeword as it is, so the full check waits until all are plausible. Returns whether it was made.
  CC_INLINE bool check_plausible_members(u32 column_checks, bool last) const {
    bool some_are = false, some_are_not = false;
    for (u32 member : team.lanes(members)) {
      V faults = F::splat(0);
      for (u32 x = member; x < lanes; x += members) faults = faults | F::load(unsettled + x);
      for (u32 check = 0; check < column_checks; ++check) faults = faults | F::load(column_syndromes[check] + member);
      const Mask plausible = active_members(member) & (faults == F::splat(0));
      F::store(is_plausible() + member, keep(plausible, F::splat(1)), members - member);
      some_are |= any(plausible);
      some_are_not |= any(active_members(member) & !plausible);
    }
    const bool checks = team.any(some_are) && (last || !team.any(some_are_not));
    if (checks && plan.check.size) run_steps(team, f, plan.check[0], decoded.at, bits);
    return checks;
  }

  // Ends the members that are codewords, or that cannot be within a bounded guarantee. Returns whether any is left.
  CC_INLINE bool update_states(bool checked) const {
    bool left = false;
    for (u32 member : team.lanes(members)) {
      const Mask plausible = F::first(members - member) & (F::load(is_plausible() + member) != F::splat(0));
      Mask solved = checked ? plausible : F::first(0);
      if (checked && plan.check.size) {
        solved = solved & (F::load(decoded.at + (plan.check[0].flag_cell << bits) + member) == F::splat(0));
      }
      Mask going = active_members(member) & !solved;
      if (plan.guarantee.bounded) going = going & (plausible | total_cost(member).below(WideSum(plan.bound)));
      const V state = select(solved, F::splat(SOLVED), keep(going, F::splat(ACTIVE)));
      update(states() + member, active_members(member), state, members - member);
      left |= any(going);
    }
    return team.any(left);
  }

  // Step 3, and the column's syndromes. The received rows' values wait in place of their next syndromes.
  CC_INLINE void read_column(const Level& level, u32 known) const {
    evaluate_rows(received, level.point, syndromes[known]);
    if (row_extension()) evaluate_rows(decoded, level.point, column);
    for (u32 x : team.lanes(row_extension() ? 0 : lanes)) {
      V value = F::load(syndromes[known] + x);
      if (locator_degree)
        value = f.add(value, dot(f, locators.lane(x), syndromes.lane(x).from(known - 1).every(-1), locator_degree));
      F::store(column + x, value, lanes - x);
    }
    team.sync();
    const Strided<T> of_base = base_of(Strided<T>{column, i32(members)}, column_extension());
    team_sums(team.split(members), f,
              {of_base, base_length(plan.rows, column_extension()), column_syndromes, level.run.length, members, false},
              at_run(level.run));
    team.sync();
  }

  // Step 4, into `best_candidate`. Each threshold, from the highest down, erases the rows that cost at least as much.
  // A candidate scores the total cost plus twice its penalty; the first of the lowest wins.
  CC_INLINE void decode_column(const Run& run, u32 failure_cost, u32 member) const {
    const u32 live = members - member, limit = cost_limit(run.length, column_extension());
    const Mask active = active_members(member);
    const WideSum total = total_cost(member), unbeatable(failure_cost * (limit + 1));
    Mask open = active, found = F::first(0);
    WideSum lowest;
    for (u32 threshold = failure_cost; threshold != NONE && any(open); --threshold) {
      const Mask wanted = threshold == failure_cost ? open : open & some_row_costs(threshold, member);
      if (!any(wanted)) continue;
      const auto line = find_candidate(run, threshold, member, wanted);
      open = open & (line.erased <= F::splat(limit));
      if (!any(line.ok)) continue;

      const WideSum penalty = candidate_penalty(failure_cost, member);
      const Mask better = line.ok & ((!found) | penalty.below(lowest));
      for (u32 x = member; x < lanes; x += members) update(best_candidate + x, better, F::load(candidate + x), live);
      lowest.replace(better, penalty);
      found = found | better;
      WideSum score = total;
      score.add(penalty);
      score.add(penalty);
      open = open & !(better & score.below(unbeatable));
    }
    update(states() + member, active & !found, F::splat(LOST), live);
  }

  CC_INLINE Mask some_row_costs(u32 cost, u32 member) const {
    Mask found = F::first(0);
    for (u32 x = member; x < lanes; x += members) found = found | (F::load(costs + x) == F::splat(cost));
    return found;
  }

  CC_INLINE Outcome find_candidate(const Run& run, u32 threshold, u32 member, Mask wanted) const {
    const i32 stride = i32(members);
    for (u32 x = member; x < lanes; x += members) F::store(candidate + x, F::load(column + x), members - member);
    const bool tabled = run.first == plan.column_run.first && run.step == plan.column_run.step;
    const Erasures<T> costly_rows{{costs + member, stride}, threshold, 0};
    const Lines<T> lines{run,
                         column_syndromes.lane(member),
                         costly_rows,
                         {column + member, stride},
                         {candidate + member, stride},
                         plan.rows,
                         false,
                         tabled ? if_filled(plan.column_tables) : nullptr,
                         column_extension()};
    return decoder.decode(f, lines, wanted);
  }

  // The more that a row was trusted, the more it costs to contradict it.
  CC_INLINE WideSum candidate_penalty(u32 failure_cost, u32 member) const {
    WideSum penalty;
    for (u32 x = member; x < lanes; x += members) {
      penalty.add(keep(F::load(candidate + x) != F::load(column + x), F::splat(failure_cost) - F::load(costs + x)));
    }
    return penalty;
  }

  // Step 5.
  CC_INLINE void take_next_syndromes(u32 known) const {
    for (u32 x : team.lanes(lanes)) {
      const V truth = keep(active_rows(x), F::load(best_candidate + x));
      F::store(syndromes[known] + x, f.sub(F::load(syndromes[known] + x), truth), lanes - x);
      update(unsettled + x, truth != F::load(column + x), F::splat(1), lanes - x);
    }
    team.sync();
  }

  CC_INLINE void report(const Group& group) const {
    column_extension() ? changes.count(team, f, received, decoded, erasures, plan.columns, bits)
                       : changes.sum(team, f, plan.rows, bits);
    bool some_changed = false;
    u64 rewritten = 0;  // symbols in which the output may differ from the new codewords
    for (u32 member : team.each(group.count)) {
      const i64 array = group.array(member);
      const u8 status = states()[member] == SOLVED ? status_of(plan.guarantee, changes.damage(member)) : u8(FAILED);
      if (status != FAILED) {
        rewritten +=
            plan.is_first || job.status[array] == FAILED ? changes.total_changed(member) : plan.rows * plan.columns;
        job.status[array] = status;
        job.corrected[array] = i32(changes.total_changed(member));
      } else if (plan.is_first) {
        job.status[array] = FAILED, job.corrected[array] = 0;
      } else if (job.status[array] == UNCONFIRMED) {
        job.status[array] = BEYOND_RADIUS;
      }
      has_new_codeword()[member] = status != FAILED && status != CLEAN;
      some_changed |= status != FAILED && status != CLEAN;
    }
    some_changed = team.any(some_changed);
    const bool are_few = rewritten * 512 < u64(plan.columns) * lanes && rewritten < plan.rows * plan.columns;
    const bool patches = F::width > 1 && are_few && received.at != decoded.at;
    for (u32 member = 0; member < (plan.is_first ? group.count : 0); ++member) {
      if (patches || !has_new_codeword()[member])
        copy_array(team, f, job.received, job.codewords, group.array(member), plan.rows * plan.columns);
    }
    if (!some_changed) return;
    if constexpr (F::width > 1) {
      if (patches) return patch_output(group);
    }
    store_symbols(team, f, group, plan.layout, job.codewords, decoded.at, has_new_codeword());
  }

  // The output of an array that has failed so far is its input, so the changes alone need storing.
  CC_OUTLINE void patch_output(const Group& group) const {
    const bool transposed = plan.layout.cell_row_stride != 1;
    for (u32 j = 0; j < plan.columns; ++j) {
      const T *const before = received[j], *const after = decoded[j];
      for (u32 x : team.lanes(lanes)) {
        F::for_each(F::load(before + x) != F::load(after + x), [&](u32 lane) {
          const u32 row = (x + lane) >> bits, member = (x + lane) & (members - 1);
          if (row >= plan.rows || member >= group.count || !has_new_codeword()[member]) return;
          const ArrayView<T> output(f.tables.symbols, job.codewords, group.array(member),
                                    u64(plan.rows) * plan.columns);
          output.set(transposed ? j * plan.rows + row : row * plan.columns + j, after[x + lane]);
        });
      }
    }
  }
};
