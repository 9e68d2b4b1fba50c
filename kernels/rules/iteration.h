// Product iteration. The kernels that run it differ only in how they store arrays and decode lines.
//
// 1. A pass decodes every row, or every column, starting with the rows. It is idle if it corrects nothing.
// 2. An array is solved after an idle pass, if no line has failed in that pass or in the one before.
// 3. Two idle passes are a stall. After a stall, or after the plain passes, a line that fails is retried with the
//    crossing lines that failed as its erasures. A stall in spite of retries, or where the limits allow none, ends the
//    array.
// 4. A codeword beyond the radius is unconfirmed if the first pass leaves room for a nearer one. One that costs
//    more than the limits allow is refused.
//
// `Limits` has the members of a plan's IterationLimits.
//
// Elias, "Error-free coding", 1954; Abramson, "Cascade decoding of cyclic product codes", 1968.
#pragma once
#include "fields/single.h"
#include "rules/status.h"

// Step 1. `take_pass(number)` returns whether any array goes on. An even number is a pass on the rows.
template <class Limits, class TakePass>
CC_INLINE void iterate(const Limits& limits, TakePass take_pass) {
  CC_ROLLED
  for (u32 number = 0; number < limits.passes; ++number) {
    if (!take_pass(number)) return;
  }
}

// How far iteration has got with an array in each lane. It starts at zero.
template <class Lanes = Single<u8>>
struct Progress {
  using V = typename Lanes::V;
  using Mask = typename Lanes::Mask;
  enum Flag : u32 { WAS_IDLE = 1, NONE_FAILED = 2, RETRIES = 4, SOLVED = 8, STUCK = 16 };
  V flags;

  CC_INLINE Mask is_going() const { return !has(SOLVED | STUCK); }
  CC_INLINE Mask is_solved() const { return has(SOLVED); }
  CC_INLINE Mask retries() const { return has(RETRIES); }

  // Steps 2 and 3, at the end of a pass.
  template <class Limits>
  CC_INLINE void conclude(const Limits& limits, u32 number, Mask is_idle, Mask none_fails) {
    const Mask stalls = is_idle & has(WAS_IDLE);
    const V next = flag(is_idle & !stalls, WAS_IDLE) | flag(none_fails, NONE_FAILED) |
                   flag(is_idle & none_fails & has(NONE_FAILED), SOLVED) |
                   flag(limits.may_retry ? stalls & retries() : stalls, STUCK) | flag(stalls | retries(), RETRIES) |
                   Lanes::splat(number + 1 >= limits.plain_passes ? RETRIES : 0u);
    flags = select(is_going(), next, flags);
  }

 private:
  CC_INLINE Mask has(u32 some) const { return (flags & Lanes::splat(some)) != Lanes::splat(0); }
  static CC_INLINE V flag(Mask mask, Flag which) { return keep(mask, Lanes::splat(which)); }
};

// Step 4, for a solved array. Its erasures, and the costs of the rows in the first pass, are lower bounds on its
// damage.
template <class Promise, class Limits>
CC_INLINE u8 status_after_iteration(const Promise& promise, const Limits& limits, Damage damage, u32 first_costs) {
  if (2 * damage.errors + damage.erased >= limits.cost_below) return FAILED;
  const u8 status = status_of(promise, damage);
  return status == BEYOND_RADIUS && greater(first_costs, damage.erased) < limits.bound ? u8(UNCONFIRMED) : status;
}
