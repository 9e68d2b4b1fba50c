// Product iteration with the lines of a pass in the lanes. Between passes, the arrays are transposed.
#pragma once
#include "decoding/line_queue.h"
#include "decoding/syndromes.h"
#include "decoding/reporting.h"
#include "rules/iteration.h"

template <class Team, class F, class IterationJob>
struct ProductIteration : KernelBase<Team, F, IterationJob> {
  CC_KERNEL_MEMBERS(IterationJob);
  using Outcome = typename LineDecoder<F>::Outcome;

  const u32 bits, members, rows, columns, most_lanes;
  LineDecoder<F> decoder;
  LineQueue<F> queue;
  Changes<F> changes;
  T* current;     // the arrays, with the next pass's lines in the lanes
  T* unresolved;  // their erasures that no line has filled in; null without erasures
  T* spare;       // as large as `current`: neither decoding nor transposing works in place
  T* syndromes;
  T *by_line, *by_member;  // each holds several of the buffers below: a GPU has few registers to spare
  u32* first_costs;        // the sum of row_costs() for each member

  CC_INLINE T* has_corrected() const { return by_line; }           // nonzero where the pass corrected something
  CC_INLINE T* row_costs() const { return by_line + most_lanes; }  // of the first pass
  CC_INLINE T* row_failures() const { return row_costs() + (rows << bits); }
  CC_INLINE T* column_failures() const { return row_failures() + (rows << bits); }
  CC_INLINE T* progress() const { return by_member; }
  CC_INLINE T* has_new_codeword() const { return by_member + members; }
  CC_INLINE T* is_handed_on() const { return by_member + 2 * members; }

  CC_INLINE ProductIteration(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        bits(job.group_bits),
        members(1u << bits),
        rows(plan.layout.rows.value),
        columns(plan.layout.columns.value),
        most_lanes(greater(rows, columns) << bits),
        decoder(team, arena, greater(plan.along_rows.length, plan.along_columns.length), most_lanes,
                is_extended(plan.row_extension.size || plan.column_extension.size)),
        queue(arena, greater(plan.along_rows.length, plan.along_columns.length)),
        changes(arena, rows, columns, bits) {
    const u32 symbols = greater(plan.to_columns.row_stride * columns, plan.to_rows.row_stride * rows);
    const u64 size = u64(symbols) << bits;
    const u32 cells = greater(cells_for<F>(symbols, plan.row_tables, plan.check),
                              cells_for<F>(symbols, plan.column_tables, plan.check));
    current = arena.take<T>(u64(cells) << bits);
    spare = arena.take<T>(size);
    unresolved = job.erasures ? arena.take<T>(size) : nullptr;
    syndromes = arena.take<T>(u64(greater(plan.along_rows.length, plan.along_columns.length)) * most_lanes);
    by_line = arena.take<T>(most_lanes + ((2 * rows + columns) << bits));
    by_member = arena.take<T>(3 * members);
    first_costs = arena.take<u32>(members);
  }

  struct Pass {
    bool is_first, on_rows;
    u32 lanes, length;
    T *failures, *crossing_failures;
  };

  // The distance from one symbol of a line to the next.
  CC_INLINE u32 pitch(bool on_rows) const { return (on_rows ? plan.to_columns : plan.to_rows).row_stride << bits; }

  // `review(pass)` may overrule what a pass has decoded from `current` into `spare`. Returns whether an array failed.
  template <class Review>
  CC_INLINE bool decode(const Group& group, Review review) {
    load(group);
    iterate(plan.limits, [&](u32 number) CC_LAMBDA {
      const Pass pass = pass_of(number);
      decode_lines(pass);
      review(pass);
      resolve_erasures(pass);
      if (pass.is_first) sum_over_lines(team, f, row_costs(), rows, bits, first_costs);
      const bool going = conclude(pass, number);
      // The arrays must end up in rows. The plan's number of passes is even.
      if (!going && pass.on_rows) {
        copy_cells<F>(team, spare, current, pass.length * pitch(true));
      } else {
        transpose(pass, going);
      }
      return going;
    });
    count_changes(group);
    return report(group);
  }

  CC_INLINE Mask active_lines(const Pass& pass, u32 x) const {
    return F::first(pass.lanes - x) & progress_of_lines(x).is_going();
  }

 private:
  CC_INLINE Pass pass_of(u32 number) const {
    if (number & 1) return {false, false, columns << bits, rows, column_failures(), row_failures()};
    return {number == 0, true, rows << bits, columns, row_failures(), column_failures()};
  }

  CC_INLINE void load(const Group& group) const {
    load_symbols(team, f, group, plan.layout, job.received, current);
    if (unresolved) load_erasures(team, f, group, plan.layout, job.erasures, unresolved);
    for (u32 member : team.each(members)) progress()[member] = member < group.count ? 0 : T(Progress<F>::STUCK);
    team.sync();
  }

  // Decodes `current` into `spare`. One loop holds both attempts, so that a GPU inlines the decoder once.
  CC_INLINE void decode_lines(const Pass& pass) {
    const Run run = pass.on_rows ? plan.along_rows : plan.along_columns;
    const LineTables& tables = pass.on_rows ? plan.row_tables : plan.column_tables;
    const Extension* const extension = if_extended(pass.on_rows ? plan.row_extension : plan.column_extension);
    const i32 stride = i32(pitch(pass.on_rows));
    line_syndromes(team, f, run, tables, extension, {current, stride}, pass.length, pass.lanes, syndromes, bits);
    copy_cells<F>(team, current, spare, pass.length * stride);
    Lines<T> lines{run,
                   {syndromes, i32(pass.lanes)},
                   {{unresolved, stride}, 1, 0},
                   {current, stride},
                   {spare, stride},
                   pass.length,
                   true,
                   if_filled(tables),
                   extension};
    for (u32 attempt = 0; attempt < (pass.is_first ? 1 : 2); ++attempt) {
      if (attempt) lines.erasures = {{pass.crossing_failures, i32(members)}, 1, members};
      attempt_lines(pass, lines, attempt);
    }
  }

  CC_INLINE void resolve_erasures(const Pass& pass) const {
    for (u32 x : team.lanes(unresolved ? pass.lanes : 0))
      keep_erasures_of(active_lines(pass, x) & (F::load(pass.failures + x) != F::splat(0)), pass, x);
    team.sync();
  }

  CC_INLINE Progress<F> progress_of_lines(u32 x) const {
    return {F::spread(progress() + (x & (members - 1)), members)};
  }

  CC_INLINE void attempt_lines(const Pass& pass, const Lines<T>& lines, bool is_retry) {
    const u32 limit = cost_limit(lines.run.length, lines.extension);
    const auto record = [&](u32 x, Mask wanted, const Outcome& outcome) CC_LAMBDA {
      note(pass, limit, outcome, [&](T* by_line, V values) CC_LAMBDA {
        F::store(by_line + x, select(wanted, values, F::load(by_line + x)), pass.lanes - x);
      });
    };
    const auto amend = [&](const u32* places, u32 count, const Outcome& outcome) {
      note(pass, limit, outcome, [&](T* by_line, V values) CC_LAMBDA { scatter<F>(values, places, count, by_line); });
    };
    for (u32 x : team.lanes(pass.lanes)) {
      Mask wanted = active_lines(pass, x);
      if (is_retry) wanted = wanted & progress_of_lines(x).retries() & (F::load(pass.failures + x) != F::splat(0));
      if (any(wanted)) queue.decode(f, decoder, lines, x, wanted, record, amend);
    }
    queue.finish(f, decoder, lines, amend);
  }

  // Keeps the outcome of some lines. `put(by_line, values)` stores their entries of a buffer.
  template <class Put>
  CC_INLINE void note(const Pass& pass, u32 limit, const Outcome& lines, Put put) const {
    put(pass.failures, keep(!lines.ok, F::splat(1)));
    put(has_corrected(), keep(lines.ok, lines.changed | lines.erased));
    if (pass.is_first) put(row_costs(), select(lines.ok, lines.cost(), F::splat(limit + 1)));
  }

  CC_INLINE void keep_erasures_of(Mask failed, const Pass& pass, u32 x) const {
    for (u32 j = 0; j < pass.length; ++j) {
      T* const flags = unresolved + j * pitch(pass.on_rows) + x;
      F::store(flags, keep(failed, F::load(flags)), pass.lanes - x);
    }
  }

  // Returns whether any member goes on.
  CC_INLINE bool conclude(const Pass& pass, u32 number) const {
    const V zero = F::splat(0);
    bool going = false;
    for (u32 member : team.lanes(members)) {
      V failures = zero, corrections = zero;
      for (u32 x = member; x < pass.lanes; x += members) {
        failures = failures | F::load(pass.failures + x);
        corrections = corrections | F::load(has_corrected() + x);
      }
      Progress<F> arrays{F::load(progress() + member)};
      arrays.conclude(plan.limits, number, corrections == zero, failures == zero);
      F::store(progress() + member, arrays.flags, members - member);
      going |= any(F::first(members - member) & arrays.is_going());
    }
    return team.any(going);
  }

  // Moves the arrays from `spare` back into `current`.
  CC_INLINE void transpose(const Pass& pass, bool erasures_too) {
    const Rectangle& transposing = pass.on_rows ? plan.to_columns : plan.to_rows;
    team.rearrange(bits, transposing, spare, current);
    team.sync();
    if (!unresolved || !erasures_too) return;
    T* const transposed = spare;
    team.rearrange(bits, transposing, unresolved, transposed);
    team.sync();
    spare = unresolved;
    unresolved = transposed;
  }

  // Passes undo each other's changes, so these are counted against the input, loaded anew.
  CC_INLINE void count_changes(const Group& group) const {
    load_symbols(team, f, group, plan.layout, job.received, spare);
    if (unresolved) load_erasures(team, f, group, plan.layout, job.erasures, unresolved);
    team.sync();
    const i32 stride = i32(pitch(true));
    changes.count(team, f, {spare, stride}, {current, stride}, {unresolved, stride}, columns, bits);
  }

  CC_INLINE u8 status_of_member(u32 member) const {
    if (!Progress<>{progress()[member]}.is_solved()) return FAILED;
    if (plan.check.size && current[(plan.check[0].flag_cell << bits) + member]) return FAILED;
    return status_after_iteration(plan.guarantee, plan.limits, changes.damage(member), first_costs[member]);
  }

  CC_INLINE bool report(const Group& group) const {
    if (plan.check.size) run_steps(team, f, plan.check[0], current, bits);
    bool some_changed = false, some_failed = false;
    for (u32 member : team.each(group.count)) {
      const u8 status = status_of_member(member);
      job.status[group.array(member)] = status;
      job.corrected[group.array(member)] = status == FAILED ? 0 : i32(changes.total_changed(member));
      has_new_codeword()[member] = status != FAILED && status != CLEAN;
      is_handed_on()[member] = status == FAILED;
      some_changed |= status != FAILED && status != CLEAN;
      some_failed |= status == FAILED;
    }
    if (team.any(some_changed)) store_symbols(team, f, group, plan.layout, job.codewords, current, has_new_codeword());
    return team.any(some_failed);
  }
};

template <class Team, class F>
struct ProductKernel : ProductIteration<Team, F, ProductJob> {
  CC_KERNEL_MEMBERS(ProductJob);
  using Iteration = ProductIteration<Team, F, Job>;
  using Iteration::Iteration;

  CC_INLINE void run(const Group& group) {
    if (this->decode(group, [](const typename Iteration::Pass&) {})) hand_on(group);
  }

 private:
  // A later stage starts from how far iteration got, and from the lines that still fail.
  CC_INLINE void hand_on(const Group& group) const {
    const u32 lines = this->rows + this->columns;
    store_symbols(team, f, group, plan.layout, job.guess, this->current, this->is_handed_on());
    for (u32 member : team.warps(group.count)) {
      u8* flags = job.failed_lines + group.array(member) * lines;
      for (u32 line : team.in_warp(this->is_handed_on()[member] ? lines : 0)) {
        flags[line] = u8(this->row_failures()[(line << this->bits) + member]);  // the columns' follow the rows'
      }
    }
  }
};
