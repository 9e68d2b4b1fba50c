// Vetoes, which keep product iteration from being misled by lines that decode wrongly. A line is settled while its last
// decoding stands, and it remembers its last correction. In each pass:
//
// 1. Every line proposes its correction. Count, for each crossing line, the proposals that touch it.
// 2. Refuse a line that has failed, or that is alone in touching some settled crossing line. Settle the others.
// 3. A settled crossing line that several proposals touch was wrong itself. Undo its last correction, except in
//    settled lines.
//
// No phase has an order among its lines. A line's `slot` is its number times the members of a group, plus its member.
//
// It is a form of anchor decoding: Haeger and Pfister, "Approaching miscorrection-free performance of product codes
// with anchor decoding", 2018.
#pragma once
#include "core/types.h"

class Vetoes {
  struct Change {
    u32 position, value;
  };
  struct Correction {
    u32* count;
    Change* changes;
  };

  const u32 bits, most_changes, row_slots, column_slots;
  // By slot. The columns follow the rows, and after them come the proposals of a pass.
  u32* const counts;
  Change* const changes;
  u32* const touches;
  u8* const is_settled;

  CC_INLINE u32 first_slot(bool of_rows) const { return of_rows ? 0 : row_slots; }
  CC_INLINE u32 slots(bool of_rows) const { return of_rows ? row_slots : column_slots; }
  CC_INLINE u32 all_slots() const { return row_slots + column_slots + greater(row_slots, column_slots); }
  CC_INLINE u32 crossing_slot(u32 slot, u32 position) const { return position << bits | (slot & ((1u << bits) - 1)); }
  CC_INLINE Correction correction(u32 number) const { return {counts + number, changes + u64(number) * most_changes}; }
  CC_INLINE Correction remembered(bool of_rows, u32 slot) const { return correction(first_slot(of_rows) + slot); }
  CC_INLINE Correction proposal(u32 slot) const { return correction(row_slots + column_slots + slot); }
  CC_INLINE u32& undone_count(u32 slot) const { return *proposal(slot).count; }  // which is free after step 2

 public:
  CC_INLINE Vetoes(Arena& arena, u32 rows, u32 columns, u32 most_changes, u32 bits)
      : bits(bits),
        most_changes(most_changes),
        row_slots(rows << bits),
        column_slots(columns << bits),
        counts(arena.take<u32>(all_slots())),
        changes(arena.take<Change>(u64(all_slots()) * most_changes)),
        touches(arena.take<u32>(greater(row_slots, column_slots))),
        is_settled(arena.take<u8>(row_slots + column_slots)) {}

  template <class Team>
  CC_INLINE void reset(const Team& team) const {
    for (u32 slot : team.each(all_slots())) counts[slot] = 0;
    for (u32 slot : team.each(greater(row_slots, column_slots))) touches[slot] = 0;
    for (u32 slot : team.each(row_slots + column_slots)) is_settled[slot] = 0;
    team.sync();
  }

  // Step 1, for a symbol to which the line has already added this value.
  template <class Team>
  CC_INLINE void propose(const Team& team, u32 slot, u32 position, u32 value) const {
    const Correction proposed = proposal(slot);
    proposed.changes[(*proposed.count)++] = {position, value};
    team.claim(touches + crossing_slot(slot, position));
  }

  // Steps 2 and 3. `pass` has these, each of which takes the slot of one of its lines:
  //   has_failed(slot)
  //   refuse(slot)                      so that it counts as failed, and as having corrected nothing
  //   take_back(slot, position, value)  subtracts the value from a symbol
  //   note_undoing(slot, count)         so that the pass is not idle
  template <class Team, class Pass>
  CC_INLINE void judge(const Team& team, bool on_rows, Pass& pass) const {
    team.sync();
    for (u32 slot : team.each(slots(on_rows))) settle_or_refuse(on_rows, slot, pass);
    team.sync();
    for (u32 slot : team.each(slots(!on_rows))) {
      if (touches[slot] > 1 && is_settled[first_slot(!on_rows) + slot]) undo(team, on_rows, slot, pass);
      touches[slot] = 0;
    }
    team.sync();
    for (u32 slot : team.each(slots(on_rows))) {
      if (undone_count(slot)) pass.note_undoing(slot, undone_count(slot));
      undone_count(slot) = 0;
    }
    team.sync();
  }

 private:
  template <class Pass>
  CC_INLINE void settle_or_refuse(bool on_rows, u32 slot, Pass& pass) const {
    const Correction proposed = proposal(slot), last = remembered(on_rows, slot);
    const u32 count = *proposed.count;
    bool is_vetoed = false;
    CC_ROLLED
    for (u32 k = 0; k < count; ++k) {
      const u32 crossing = crossing_slot(slot, proposed.changes[k].position);
      is_vetoed |= is_settled[first_slot(!on_rows) + crossing] & (touches[crossing] == 1);
      last.changes[k] = proposed.changes[k];
    }
    const bool is_refused = is_vetoed | pass.has_failed(slot);
    is_settled[first_slot(on_rows) + slot] = !is_refused;
    *last.count = is_refused ? 0 : count ? count : *last.count;  // a clean line keeps its last correction
    *proposed.count = 0;
    if (!is_vetoed) return;
    pass.refuse(slot);
    CC_ROLLED
    for (u32 k = 0; k < count; ++k) pass.take_back(slot, proposed.changes[k].position, proposed.changes[k].value);
  }

  template <class Team, class Pass>
  CC_INLINE void undo(const Team& team, bool on_rows, u32 crossing, Pass& pass) const {
    const Correction last = remembered(!on_rows, crossing);
    CC_ROLLED
    for (u32 k = 0; k < *last.count; ++k) {
      const u32 slot = crossing_slot(crossing, last.changes[k].position);
      if (is_settled[first_slot(on_rows) + slot]) continue;
      pass.take_back(slot, crossing >> bits, last.changes[k].value);
      team.claim(&undone_count(slot));
    }
    *last.count = 0;
  }
};
