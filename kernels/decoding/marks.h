// Some places of the line in each lane, for a CPU. A vector lists up to 256 of them sooner than its lanes could be
// visited one by one.
#pragma once
#include "fields/common.h"

template <class F>
class Marks {
  using V = typename F::V;
  static constexpr u32 most_groups = 32;
  V bits[most_groups];   // of eight places each
  V ranks[most_groups];  // how many marks come before each group
  u32 groups = 0;

 public:
  static constexpr u32 most_places = 8 * most_groups;
  V count = F::splat(0);

  // Takes the next places, up to eight. `is_marked(k)` gives the lanes that have the k-th of them.
  template <class IsMarked>
  CC_INLINE void add_group(u32 places, IsMarked is_marked) {
    V group = F::splat(0);
    ranks[groups] = count;
    CC_UNROLL
    for (u32 done = 0; done < 8; ++done) {
      const u32 k = 7 - done;
      const typename F::Mask marked = k < places ? is_marked(k) : F::first(0);
      group = counted(group + group, marked), count = counted(count, marked);
    }
    bits[groups++] = group;
  }

  // Visits (rank, places) for the first so many marks of each lane. A lane that has fewer gets any places.
  template <class Visit>
  CC_INLINE void list(u32 most, Visit visit) const {
    const V zero = F::splat(0);
    V left = zero, first_place = zero;  // of the group that holds the last mark
    for (u32 rank = 0; rank < most; ++rank) {
      V begun = zero, before = zero;  // the group that this mark is the first of, if there is one
      for (u32 group = 0; group < groups; ++group) {
        begun = begun | keep(ranks[group] == F::splat(rank), bits[group]);
        before = counted(before, begun == zero);
      }
      left = (left & (left - F::splat(1))) | begun;
      before = before + before, before = before + before;
      first_place = select(begun == zero, first_place, before + before);
      visit(rank, first_place + lowest_place(left));
    }
  }

 private:
  static CC_INLINE V lowest_place(V group) {
    const V lowest = group & (F::splat(0) - group);
    const auto unless_among = [&](u32 some, u32 value)
                                  CC_LAMBDA { return keep((lowest & F::splat(some)) == F::splat(0), F::splat(value)); };
    return unless_among(0x55, 1) | unless_among(0x33, 2) | unless_among(0x0F, 4);
  }
};

// Whether a kernel lists so many places by Marks.
template <class F>
CC_INLINE bool lists_by_marks(u32 places) {
  return F::width > 1 && places <= Marks<F>::most_places;
}
