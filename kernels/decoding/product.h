// Row and column iteration, for codes whose rows and columns are codewords themselves.
//
// 1. A pass decodes every row, or every column. Once the array has stalled, or after many passes, a line that fails is
//    tried again, with the crossing lines that failed as its erasures.
// 2. An array is solved once a pass changes nothing and no line fails either way. Two idle passes are a stall, and
//    it is stuck if they had retries.
// 3. Otherwise turn it, and take the next pass.
//
// Elias, "Error-free coding", 1954; Abramson, "Cascade decoding of cyclic product codes", 1968.
#pragma once
#include "decoding/line_queue.h"
#include "decoding/verdict.h"
#include "linear/program.h"

template <class Team, class F>
struct ProductKernel : KernelBase<Team, F, ProductJob> {
  CC_KERNEL_MEMBERS(ProductJob);
  using Outcome = typename LineDecoder<F>::Outcome;
  enum State : u32 { STUCK, ACTIVE, SOLVED };

  const u32 bits, members, rows, columns, most_lanes;
  LineDecoder<F> decoder;
  LineQueue<F> queue;
  Changes<F> changes;
  T* current;     // the arrays, with the next pass's lines in the lanes
  T* unresolved;  // their erasures that no line has filled in; null without erasures
  T* spare;       // as large as `current`: neither decoding nor turning works in place
  T* syndromes;
  T *by_line, *by_member;  // each holds several of the buffers below: a GPU has few registers to spare
  u32* first_costs;        // the sum of row_costs() for each member

  CC_INLINE T* progress() const { return by_line; }                // nonzero where the pass mended something
  CC_INLINE T* row_costs() const { return by_line + most_lanes; }  // of the first pass
  CC_INLINE T* row_failures() const { return row_costs() + (rows << bits); }
  CC_INLINE T* column_failures() const { return row_failures() + (rows << bits); }
  CC_INLINE T* states() const { return by_member; }
  CC_INLINE T* was_idle() const { return by_member + members; }  // in the pass before
  CC_INLINE T* had_failures() const { return by_member + 2 * members; }
  CC_INLINE T* has_new_codeword() const { return by_member + 3 * members; }
  CC_INLINE T* may_retry() const { return by_member + 5 * members; }
  CC_INLINE T* is_handed_on() const { return by_member + 4 * members; }

  CC_INLINE ProductKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        bits(job.group_bits),
        members(1u << bits),
        rows(plan.layout.rows.value),
        columns(plan.layout.columns.value),
        most_lanes(greater(rows, columns) << bits),
        decoder(team, arena, greater(plan.along_rows.length, plan.along_columns.length), most_lanes),
        queue(arena, greater(plan.along_rows.length, plan.along_columns.length)),
        changes(arena, rows, bits) {
    const u64 size = u64(rows * columns) << bits;
    const u32 cells = greater(cells_for<F>(rows * columns, plan.row_tables, plan.check),
                              cells_for<F>(rows * columns, plan.column_tables, plan.check));
    current = arena.take<T>(u64(cells) << bits);
    spare = arena.take<T>(size);
    unresolved = job.erasures ? arena.take<T>(size) : nullptr;
    syndromes = arena.take<T>(u64(greater(plan.along_rows.length, plan.along_columns.length)) * most_lanes);
    by_line = arena.take<T>(most_lanes + ((2 * rows + columns) << bits));
    by_member = arena.take<T>(6 * members);
    first_costs = arena.take<u32>(members);
  }

  CC_INLINE void run(const Group& group) {
    load(group);
    for (u32 number = 0; number < plan.passes; ++number) {
      const Pass pass = pass_of(number);
      if (number == plan.plain_passes) allow_retries();
      decode_lines(pass);
      if (pass.is_first) sum_over_lines(team, f, row_costs(), rows, bits, first_costs);
      const bool going = update_states(pass);
      // The arrays must end up in rows. The plan's number of passes is even.
      if (!going && pass.on_rows) {
        copy_cells<F>(team, spare, current, rows * columns << bits);
        break;
      }
      turn(pass, going);
      if (!going) break;
    }
    count_changes(group);
    report(group);
  }

 private:
  struct Pass {
    bool is_first, on_rows;
    u32 lanes, length;
    T *failures, *crossing_failures;
  };

  CC_INLINE Pass pass_of(u32 number) const {
    if (number & 1) return {false, false, columns << bits, rows, column_failures(), row_failures()};
    return {number == 0, true, rows << bits, columns, row_failures(), column_failures()};
  }

  CC_INLINE void load(const Group& group) const {
    load_symbols(team, f, group, plan.layout, job.received, current);
    if (unresolved) load_erasures(team, f, group, plan.layout, job.erasures, unresolved);
    for (u32 member : team.each(members)) {
      states()[member] = member < group.count ? ACTIVE : STUCK;
      was_idle()[member] = may_retry()[member] = 0;
      had_failures()[member] = 1;
    }
    team.sync();
  }

  CC_INLINE void allow_retries() const {
    for (u32 member : team.each(members)) may_retry()[member] = 1;
    team.sync();
  }

  // Step 1, from `current` into `spare`. One loop holds both attempts, so that a GPU inlines the decoder once.
  CC_INLINE void decode_lines(const Pass& pass) {
    const Run run = pass.on_rows ? plan.along_rows : plan.along_columns;
    const LineTables& tables = pass.on_rows ? plan.row_tables : plan.column_tables;
    const i32 stride = i32(pass.lanes);
    line_syndromes(team, f, run, tables, {current, stride}, pass.length, syndromes, bits);
    copy_cells<F>(team, current, spare, pass.length * pass.lanes);
    Lines<T> lines{
        run,  {syndromes, stride}, {{unresolved, stride}, 1, 0}, {current, stride}, {spare, stride}, pass.length,
        true, if_filled(tables)};
    for (u32 attempt = 0; attempt < (pass.is_first ? 1 : 2); ++attempt) {
      if (attempt) lines.marks = {{pass.crossing_failures, i32(members)}, 1, members};
      attempt_lines(pass, lines, attempt);
    }
    for (u32 x : team.lanes(unresolved ? pass.lanes : 0))
      keep_erasures_of(active_lines(pass, x) & (F::load(pass.failures + x) != F::splat(0)), pass, x);
    team.sync();
  }

  CC_INLINE Mask active_lines(const Pass& pass, u32 x) const {
    return F::first(pass.lanes - x) & (F::spread(states() + (x & (members - 1)), members) == F::splat(ACTIVE));
  }

  CC_INLINE void attempt_lines(const Pass& pass, const Lines<T>& lines, bool is_retry) {
    const auto record = [&](u32 x, Mask wanted, const Outcome& outcome) CC_LAMBDA {
      note(pass, lines.run, outcome, [&](T* by_line, V values) CC_LAMBDA {
        F::store(by_line + x, select(wanted, values, F::load(by_line + x)), pass.lanes - x);
      });
    };
    const auto amend = [&](const u32* places, u32 count, const Outcome& outcome) {
      note(pass, lines.run, outcome,
           [&](T* by_line, V values) CC_LAMBDA { scatter<F>(values, places, count, by_line); });
    };
    for (u32 x : team.lanes(pass.lanes)) {
      Mask wanted = active_lines(pass, x);
      if (is_retry)
        wanted = wanted &
                 ((F::load(pass.failures + x) & F::spread(may_retry() + (x & (members - 1)), members)) != F::splat(0));
      if (any(wanted)) queue.decode(f, decoder, lines, x, wanted, record, amend);
    }
    queue.finish(f, decoder, lines, amend);
  }

  // Keeps the outcome of some lines. `put(by_line, values)` stores their entries of a buffer.
  template <class Put>
  CC_INLINE void note(const Pass& pass, const Run& run, const Outcome& lines, Put put) const {
    put(pass.failures, keep(!lines.ok, F::splat(1)));
    put(progress(), keep(lines.ok, lines.changed | lines.erased));
    if (pass.is_first)
      put(row_costs(), select(lines.ok, lines.errors + lines.errors + lines.erased, F::splat(run.length + 1)));
  }

  CC_INLINE void keep_erasures_of(Mask failed, const Pass& pass, u32 x) const {
    for (u32 j = 0; j < pass.length; ++j) {
      T* const marks = unresolved + j * pass.lanes + x;
      F::store(marks, keep(failed, F::load(marks)), pass.lanes - x);
    }
  }

  // Step 2. Returns whether any member goes on.
  CC_INLINE bool update_states(const Pass& pass) const {
    const V zero = F::splat(0);
    bool going = false;
    for (u32 member : team.lanes(members)) {
      const u32 live = members - member;
      V failures = zero, mended = zero;
      for (u32 x = member; x < pass.lanes; x += members) {
        failures = failures | F::load(pass.failures + x);
        mended = mended | F::load(progress() + x);
      }
      const V state = F::load(states() + member);
      const Mask active = F::first(live) & (state == F::splat(ACTIVE)), idle = mended == zero;
      const Mask solved = idle & ((failures | F::load(had_failures() + member)) == zero);
      const Mask stalled = idle & (F::load(was_idle() + member) != zero),
                 retried = F::load(may_retry() + member) != zero;
      const Mask stuck = stalled & retried;
      F::store(states() + member, select(active, select(solved, F::splat(SOLVED), keep(!stuck, state)), state), live);
      F::store(was_idle() + member, keep(idle & !stalled, F::splat(1)), live);
      F::store(may_retry() + member, keep(stalled | retried, F::splat(1)), live);
      F::store(had_failures() + member, failures, live);
      going |= any(active & !solved & !stuck);
    }
    return team.any(going);
  }

  // Step 3, from `spare` back into `current`.
  CC_INLINE void turn(const Pass& pass, bool erasures_too) {
    const Rectangle& turning = pass.on_rows ? plan.turned : plan.layout;
    team.turn(bits, turning, spare, current);
    team.sync();
    if (!unresolved || !erasures_too) return;
    T* const turned = spare;
    team.turn(bits, turning, unresolved, turned);
    team.sync();
    spare = unresolved;
    unresolved = turned;
  }

  // Passes undo each other's changes, so these are counted against the input, loaded anew.
  CC_INLINE void count_changes(const Group& group) const {
    const u32 lanes = rows << bits;
    const Strided<T> received{spare, i32(lanes)}, erasures{unresolved, i32(lanes)};
    load_symbols(team, f, group, plan.layout, job.received, received.at);
    if (erasures.at) load_erasures(team, f, group, plan.layout, job.erasures, erasures.at);
    team.sync();
    for (u32 x : team.lanes(lanes)) changes.compare(received, {current, i32(lanes)}, erasures, columns, x, lanes - x);
    team.sync();
    changes.sum(team, f, rows, bits);
  }

  CC_INLINE u8 status_of(u32 member) const {
    if (states()[member] != SOLVED) return FAILED;
    if (plan.check.size && current[(plan.check[0].flag_cell << bits) + member]) return FAILED;
    const u8 status = changes.status(plan.guarantee, member);
    // The first costs are a lower bound: below the cascade bound, a nearer codeword may exist.
    return status == BEYOND_RADIUS && first_costs[member] < plan.bound ? u8(UNCONFIRMED) : status;
  }

  CC_INLINE void report(const Group& group) const {
    if (plan.check.size) run_steps(team, f, plan.check[0], current, bits);
    bool some_changed = false, some_failed = false;
    for (u32 member : team.each(group.count)) {
      const u8 status = status_of(member);
      job.status[group.array(member)] = status;
      job.corrected[group.array(member)] = status == FAILED ? 0 : i32(changes.total_changed(member));
      has_new_codeword()[member] = status != FAILED && status != CLEAN;
      is_handed_on()[member] = status == FAILED;
      some_changed |= status != FAILED && status != CLEAN;
      some_failed |= status == FAILED;
    }
    if (team.any(some_changed)) store_symbols(team, f, group, plan.layout, job.codewords, current, has_new_codeword());
    if (team.any(some_failed)) hand_on(group);
  }

  // A later stage starts from how far iteration got, and from the lines that still fail.
  CC_INLINE void hand_on(const Group& group) const {
    store_symbols(team, f, group, plan.layout, job.guess, current, is_handed_on());
    for (u32 member : team.warps(group.count)) {
      u8* flags = job.failed_lines + group.array(member) * (rows + columns);
      for (u32 line : team.in_warp(is_handed_on()[member] ? rows + columns : 0)) {
        flags[line] = u8(row_failures()[(line << bits) + member]);  // the columns' follow the rows'
      }
    }
  }
};
