// Gauss-Jordan elimination of one system by a team, with the unknowns in lanes. Equations arrive
// one at a time, so only the independent ones are ever stored. For each:
//
// 1. Reduce it: subtract the stored equations, so that it is zero at their pivots.
// 2. If an unknown is left, insert it: scale it to a leading one, and clear that column in the others.
// 3. If only the right-hand side is left, the system is inconsistent.
#pragma once
#include "fields/common.h"

template <class F>
struct Echelon {
  using T = typename F::T;
  T* basis;     // reduced equations, each with a leading one
  T* equation;  // the caller puts the next one here, with its right-hand side last
  u32 *pivots, *multipliers;
  u8* is_pivot;
  u32 unknowns, pitch, rank, first_free;
  bool consistent;

  CC_INLINE Echelon(Arena& arena, u32 most_unknowns, u32 most_rank)
      : basis(arena.take<T>(u64(most_rank) * round_up(most_unknowns + 1, F::width))),
        equation(arena.take<T>(most_unknowns + 1)),
        pivots(arena.take<u32>(most_rank)),
        multipliers(arena.take<u32>(most_rank)),
        is_pivot(arena.take<u8>(most_unknowns + 1)) {}

  template <class Team>
  CC_INLINE void reset(const Team& team, u32 count) {
    unknowns = count;
    pitch = round_up(count + 1, F::width);
    rank = first_free = 0;
    consistent = true;
    for (u32 column : team.each(count + 1)) is_pivot[column] = 0;
  }

  CC_INLINE u32 value(u32 row) const { return basis[row * pitch + unknowns]; }

  // The value of the equation's left-hand side at the solution found so far.
  template <class Team>
  CC_INLINE u32 evaluate(const Team& team, const F& f) const {
    const auto& s = f.scalar();
    u32 sum = 0;
    for (u32 row : team.each(rank)) sum = s.add(sum, s.mul(equation[pivots[row]], value(row)));
    return team.fold(sum, [&](u32 a, u32 b) { return s.add(a, b); });
  }

  template <class Team>
  CC_OUTLINE void add(const Team& team, const F& field) {
    const F f = field;
    CC_ALLOW_STOP_IF_LONG(rank * unknowns);
    team.sync();
    if (rank == unknowns) {
      consistent &= evaluate(team, f) == equation[unknowns];
    } else {
      reduce(team, f);
      const u32 lead = team.first_nonzero(equation, first_free, unknowns + 1);
      if (lead == unknowns) consistent = false;
      if (lead < unknowns) insert(team, f, lead);
    }
    team.sync();
  }

 private:
  // Columns left of the first free one are all pivots, and need no work.
  CC_INLINE u32 start() const { return first_free & ~(F::width - 1); }

  template <class Team>
  CC_INLINE void reduce(const Team& team, const F& f) const {
    const auto& s = f.scalar();
    for (u32 row : team.each(rank)) multipliers[row] = f.weight(s.log(s.neg(equation[pivots[row]])));
    team.sync();
    for (u32 offset : team.lanes(pitch - start())) {
      const u32 x = start() + offset;
      typename F::Sum sum = f.begin(F::load(equation + x));
      for (u32 row = 0; row < rank; ++row)
        sum = f.madd(sum, f.prepare(F::load(basis + row * pitch + x)), multipliers[row]);
      F::store(equation + x, f.finish(sum));
    }
    team.sync();
  }

  template <class Team>
  CC_INLINE void insert(const Team& team, const F& f, u32 lead) {
    const auto& s = f.scalar();
    const u32 inverse = s.log(s.inverse(equation[lead])), rows = rank, stride = pitch;
    for (u32 row : team.each(rows)) multipliers[row] = f.weight(s.log(s.neg(basis[row * stride + lead])));
    if (team.leads()) {
      pivots[rows] = lead;
      is_pivot[lead] = 1;
    }
    team.sync();
    const u32* const row_multipliers = multipliers;
    for (u32 offset : team.lanes(stride - start())) {
      T* at = basis + start() + offset;
      const typename F::V unit = scaled(f, F::load(equation + start() + offset), inverse);
      const typename F::Prepared prepared = f.prepare(unit);
      for (u32 row = 0; row < rows; ++row, at += stride) {
        F::store(at, f.finish(f.madd(f.begin(F::load(at)), prepared, row_multipliers[row])));
      }
      F::store(at, unit);
    }
    ++rank;
    while (is_pivot[first_free]) ++first_free;
  }
};
