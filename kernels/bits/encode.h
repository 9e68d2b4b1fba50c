// Encodes binary words and their products by division.
//
// 1. Copy each row of the message, and pack it.
// 2. Divide the columns, which gives the message part of the parity rows.
// 3. Divide every row, which gives its parity.
#pragma once
#include "bits/division.h"
#include "core/job.h"

template <class Team, class F>
struct BinaryEncodeKernel : KernelBase<Team, F, BinaryEncodeJob> {
  CC_KERNEL_MEMBERS(BinaryEncodeJob);
  const u32 rows, parity_rows, message_columns, pitch;
  u64* const words;  // by member, and then by the row's power

  CC_INLINE BinaryEncodeKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        rows(plan.along_columns.length),
        parity_rows(plan.along_columns.parities),
        message_columns(plan.along_rows.length - plan.along_rows.parities),
        pitch(limbs_of(plan.along_rows)),
        words(arena.take<u64>(u64(rows) * pitch << job.group_bits)) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : members_of_row(group)) take_message(group.array(member), member);
    team.sync();
    for (u32 member = 0; member < (parity_rows ? group.count : 0); ++member)
      add_parity_rows(group.array(member), member);
    for (u32 line : team.each(group.count * rows)) divide<Team>(plan.along_rows, words + line * pitch);
    team.sync();
    for (u32 member : members_of_row(group)) write_row_parities(group.array(member), member);
  }

 private:
  // Rows of threads share out the members of a 1-D code, and the rows of a product.
  CC_INLINE Range members_of_row(const Group& group) const {
    return rows == 1 ? team.warps(group.count) : Range{0, group.count, 1};
  }
  CC_INLINE Range lines_of_row(u32 count) const { return rows == 1 ? Range{0, count, 1} : team.warps(count); }

  CC_INLINE u64* word(u32 member, u32 power) const { return words + (member * rows + power) * pitch; }
  CC_INLINE u8* row(i64 array, u32 power) const {
    return job.codewords + (array * rows + place_of(power, rows, plan.descending)) * plan.along_rows.length;
  }
  CC_INLINE u8* message_of(u8* row) const { return plan.descending ? row : row + plan.along_rows.parities; }
  CC_INLINE u8* parity_of(u8* row) const { return plan.descending ? row + message_columns : row; }

  CC_INLINE void take_message(i64 array, u32 member) const {
    const u32 height = rows - parity_rows;
    for (u32 index : lines_of_row(height)) {
      const u8* const message =
          job.messages + (array * height + place_of(index, height, plan.descending)) * message_columns;
      team.copy_bytes(message_of(row(array, parity_rows + index)), message, message_columns);
      pack_message(team, plan.along_rows, message, plan.descending, word(member, parity_rows + index));
    }
  }

  CC_INLINE void add_parity_rows(i64 array, u32 member) const {
    divide_columns(team, plan.along_columns, word(member, parity_rows), parity_rows, pitch, word(member, 0));
    team.sync();
    const u32 first = 64 * plan.along_rows.parity_limbs;
    for (u32 power : team.warps(parity_rows))
      unpack_terms(team, word(member, power), first, message_columns, plan.descending, message_of(row(array, power)));
    team.sync();
  }

  CC_INLINE void write_row_parities(i64 array, u32 member) const {
    const Division& division = plan.along_rows;
    for (u32 power : lines_of_row(rows))
      unpack_terms(team, word(member, power), division.padding, division.parities, plan.descending,
                   parity_of(row(array, power)));
  }
};
