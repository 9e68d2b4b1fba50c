// The specialised cascade's work on rows, which all of a block's threads share.
#pragma once
#include "specialised/cascade_state.h"

struct RowWork {
  Shared& shared;
  const Batch& batch;
  const Group& group;

  CC_INLINE void start() const {
    CC_ROLLED
    for (u32 task : shared_out(group.count * HEIGHT)) read_row({u16(task / HEIGHT), u16(task % HEIGHT)});
    for (u32 number : shared_out(group.count)) member(number).suspects = member(number).unsettled = {};
    if (threadIdx.x == 0) shared.queue.count = 0;
    __syncthreads();
    if constexpr (ZEROS > 0) {
      CC_ROLLED
      for (u32 task : shared_out(group.count * ZEROS)) evaluate_at_zero(member(task / ZEROS), task % ZEROS);
      __syncthreads();
    }
    CC_ROLLED
    for (u32 task : shared_out(group.count * HEIGHT)) keep_known_syndromes(member(task / HEIGHT), task % HEIGHT);
    __syncthreads();
  }

  // Step 1. A row's errors are not kept, so it is decoded once more to write them.
  CC_INLINE void decode(Task task, bool is_writing) const {
    const u32 known = member(task.member).last_level;
    if (INVERTS && known == LEVELS) return invert(task, is_writing);
    Row& row = row_of(task);
    LineDecoder<Rows> decoder = new_decoder();
    u32 cost = known + 1;
    if (row.erased <= known) {
      CC_ROLLED
      for (u32 level = 0; level < known; ++level) decoder.set_syndrome(level, row.syndromes[level]);
      if (HAS_ERASURES && row.erased)
        for_erasures<WIDTH, SYMBOL_STRIDE>(batch.erasures + start_of(task),
                                           [&](u32 position) { decoder.erase(position); });
      cost = decoder.decode_symbols(known, shared.tables.subfield);
    }
    if (is_writing) {
      CC_ROLLED
      for (u32 root = 0; root < decoder.roots; ++root) write(task, decoder.position(root), decoder.error(root));
      return;
    }
    row.cost = u8(cost), row.changed = u8(HAS_ERASURES ? decoder.changes() : decoder.roots);
    row.errors = u8((cost - row.erased) / 2);
    predict(row, decoder, known);
  }

 private:
  CC_INLINE Member& member(u32 number) const { return shared.members[number].record; }
  CC_INLINE Row& row_of(Task task) const { return member(task.member).rows[task.line]; }
  CC_INLINE i64 start_of(Task task) const { return group.array(task.member) * SIZE + task.line * ROW_STRIDE; }
  CC_INLINE LineMemory<Rows>& memory() const { return shared.memories[threadIdx.x].record.row; }
  CC_INLINE LineDecoder<Rows> new_decoder() const {
    return {shared.tables.field, shared.tables.rows.evaluator, memory()};
  }

  CC_INLINE void write(Task task, u32 position, u32 error) const {
    batch.correct(start_of(task) + position * SYMBOL_STRIDE, shared.tables.subfield.restrict(error));
  }

  // For now, its syndromes are its values at the point of every level.
  CC_INLINE void read_row(Task task) const {
    const auto& tables = shared.tables;
    Row& row = row_of(task);
    Divisor<LEVELS>::Remainder remainder;
    const u32 start = divide_line<WIDTH, SYMBOL_STRIDE>(tables.rows.divisor, tables.subfield,
                                                        batch.received + start_of(task), remainder);
    memory().keep(remainder);
    new_decoder().visit_values_of_remainder(
        start, [&](u32 level, u32 log) { row.syndromes[level] = Element(tables.field.power(log)); });
    row.erased =
        HAS_ERASURES ? u8(lesser(count_erasures<WIDTH, SYMBOL_STRIDE>(batch.erasures + start_of(task)), 255)) : 0;
  }

  CC_INLINE void evaluate_at_zero(Member& array, u32 number) const {
    const Zero zero = shared.tables.zeros[number];
    u32 value = 0;
    _Pragma("unroll 8") for (u32 row = HEIGHT; row--;) value =
        shared.tables.field.scaled(value, zero.point) ^ array.rows[row].syndromes[zero.level];
    array.received_at[number] = Element(value);
  }

  // Only on a full line of zeros is a row's value that of its errors.
  CC_INLINE void keep_known_syndromes(Member& array, u32 number) const {
    Row& row = array.rows[number];
    u32 seen = row.erased;
    CC_UNROLL
    for (u32 level = 0; level < LEVELS; ++level) {
      if (level + 1 <= LEAD) {
        seen |= row.syndromes[level];
      } else {
        row.syndromes[level] = 0;
      }
    }
    row.cost = row.changed = row.errors = 0;
    if (seen) array.unsettled.add_from_any_thread(number);
    // With so few rows a column may be decoded with all of them erased, even those that cost nothing.
    if (seen || HEIGHT <= Columns::SYNDROMES) array.suspects.add_from_any_thread(number);
  }

  CC_INLINE void predict(Row& row, const LineDecoder<Rows>& decoder, u32 known) const {
    const Logarithms& field = shared.tables.field;
    CC_ROLLED
    for (u32 level = known; level < LEVELS; ++level) row.syndromes[level] = 0;
    CC_ROLLED
    for (u32 root = 0; root < decoder.roots; ++root) {
      const u32 log = field.log(decoder.error(root)), step = decoder.position(root) * Rows::STEP % GROUP;
      u32 exponent = (decoder.position(root) * Rows::FIRST + known * step) % GROUP;
      CC_ROLLED
      for (u32 level = known; level < LEVELS; ++level, exponent = add_exponents(exponent, step))
        row.syndromes[level] ^= Element(field.power(log + exponent));
    }
  }

  // Step 1 when the row's whole error spectrum is known. Its length is odd, and so is its own inverse here.
  CC_INLINE void invert(Task task, bool is_writing) const {
    const Logarithms& field = shared.tables.field;
    Row& row = row_of(task);
    u32 changed = 0, errors = 0;
    bool are_symbols = true;
    CC_ROLLED
    for (u32 position = 0; position < WIDTH; ++position) {
      const u32 point = negated(position * Rows::STEP % GROUP);
      u32 sum = 0;
      CC_ROLLED
      for (u32 level = LEVELS; level--;) sum = field.scaled(sum, point) ^ row.syndromes[level];
      const u32 error = field.scaled(sum, negated(position * Rows::FIRST % GROUP));
      if (!error) continue;
      if (is_writing) write(task, position, error);
      ++changed;
      errors += !(HAS_ERASURES && batch.erasures[start_of(task) + position * SYMBOL_STRIDE]);
      are_symbols &= shared.tables.subfield.holds(error);
    }
    row.cost = are_symbols ? 0 : LEVELS + 1, row.changed = u8(changed), row.errors = u8(errors);
  }
};
