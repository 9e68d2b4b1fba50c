// The specialised cascade's work on columns: what one thread does for its own array between two rounds of rows.
#pragma once
#include "specialised/cascade_state.h"

struct Survey {
  u32 costs;
  bool has_failures;
};

class ColumnWork {
 public:
  CC_INLINE ColumnWork(Shared& shared, u32 number)
      : shared(shared), array(shared.members[number].record), number(number) {}

  // Those to decode at this level, or those to write at the last one that the array reached.
  CC_INLINE void list_rows(bool to_write, u32 level) const {
    const RowSet& rows = to_write ? array.suspects : array.unsettled;
    u32 count = 0;
    for (u32 word : rows.words) count += __popc(word);
    Task* task = shared.queue.tasks + shared.queue.claim(count);
    rows.for_each([&](u32 row) { *task++ = {u16(number), u16(row)}; });
    if (!to_write) array.last_level = u8(level);
  }

  // Rows that failed stay unsettled.
  CC_INLINE Survey survey(u32 level) const {
    Survey found{0, false};
    array.unsettled = {};
    array.suspects.for_each([&](u32 row) {
      const u32 cost = array.rows[row].cost;
      found.costs += cost;
      if (cost > level) found.has_failures = true, array.unsettled.add(row);
    });
    return found;
  }

  // Step 2. The runs of the levels before this one have been made to hold.
  CC_INLINE bool is_codeword(u32 level) const {
    CC_ROLLED
    for (u32 zero = level < LEVELS ? shared.tables.levels[level].first_zero : ZEROS - STRAY_ZEROS; zero != ZEROS;
         ++zero) {
      if (corrected_at(zero)) return false;
    }
    return true;
  }

  CC_INLINE Damage damage() const {
    Damage total{0, 0, 0};
    array.suspects.for_each([&](u32 number) {
      const Row& row = array.rows[number];
      total.changed += row.changed, total.errors += row.errors, total.erased += row.erased;
    });
    return total;
  }

  CC_INLINE void take_conjugates(u32 level) const {
    const Logarithms& field = shared.tables.field;
    const Level plan = shared.tables.levels[level];
    array.unsettled.for_each([&](u32 row) {
      const u32 origin = array.rows[row].syndromes[plan.origin];
      array.rows[row].syndromes[level] =
          origin ? Element(field.power(field.log(origin) * plan.conjugation % GROUP)) : 0;
    });
  }

  // Steps 3, 4 and 5. The column's errors are what the rows' predictions lack. Returns whether it decoded.
  CC_INLINE bool take_next_syndromes(u32 level, u32 costs) const {
    const auto& tables = shared.tables;
    const Level plan = tables.levels[level];
    LineDecoder<Columns> decoder(tables.field, tables.columns, shared.memories[threadIdx.x].record.column);
    CC_ROLLED
    for (u32 index = 0; index < plan.zeros; ++index) decoder.set_syndrome(index, corrected_at(plan.first_zero + index));
    if (!decode_column(decoder, plan, level + 1, costs)) return false;
    CC_ROLLED
    for (u32 root = 0; root < decoder.roots; ++root) {
      const u32 row = decoder.position(root), error = decoder.error(root);
      if (!error) continue;
      array.rows[row].syndromes[level] ^= Element(error);
      array.suspects.add(row), array.unsettled.add(row);
    }
    return true;
  }

 private:
  // The value at a zero of the array with its rows as they have decoded.
  CC_INLINE u32 corrected_at(u32 index) const {
    const Zero zero = shared.tables.zeros[index];
    u32 value = array.received_at[index];
    array.suspects.for_each([&](u32 row) {
      value ^= shared.tables.field.scaled(array.rows[row].syndromes[zero.level], row * zero.point % GROUP);
    });
    return value;
  }

  // Erases the rows that cost at least `threshold`. Returns the next lower cost, or NONE.
  CC_INLINE u32 erase_from(LineDecoder<Columns>& decoder, u32 threshold) const {
    i32 lower = -1;
    array.suspects.for_each([&](u32 row) {
      const u32 cost = array.rows[row].cost;
      if (cost >= threshold) {
        decoder.erase(row);
      } else if (i32(cost) > lower) {
        lower = cost;
      }
    });
    return lower;
  }

  CC_INLINE u32 score_of(const LineDecoder<Columns>& decoder, u32 failure_cost, u32 costs) const {
    CC_ROLLED
    for (u32 root = 0; root < decoder.roots; ++root) {
      if (decoder.error(root)) costs += 2 * (failure_cost - array.rows[decoder.position(root)].cost);
    }
    return costs;
  }

  // Step 4 leaves the best candidate in the decoder. It goes back to that one's threshold if it has moved on.
  CC_INLINE bool decode_column(LineDecoder<Columns>& decoder, Level plan, u32 failure_cost, u32 costs) const {
    const u32 first_point = shared.tables.zeros[plan.first_zero].point;
    u32 lowest = NONE, best = NONE;
    CC_ROLLED
    for (u32 threshold = failure_cost; threshold != NONE;) {
      const u32 lower = erase_from(decoder, threshold);
      const bool found = decoder.decode(plan.zeros, first_point) <= plan.zeros;
      if (threshold == best) return true;
      const u32 score = found ? score_of(decoder, failure_cost, costs) : NONE;
      if (score < lowest) lowest = score, best = threshold;
      if (lowest < failure_cost * (plan.zeros + 1)) return true;
      threshold = lower == NONE ? best : lower;
    }
    return false;
  }

  Shared& shared;
  Member& array;
  const u32 number;
};
