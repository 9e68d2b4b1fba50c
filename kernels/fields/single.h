// The lane type with one lane: a GPU thread, or scalar work on a CPU.
// kernels/cpu/lanes.h offers the same names for vector registers.
#pragma once
#include "core/types.h"

CC_INLINE bool any(bool mask) { return mask; }
CC_INLINE u32 select(bool mask, u32 chosen, u32 otherwise) { return mask ? chosen : otherwise; }
CC_INLINE u32 keep(bool mask, u32 value) { return mask ? value : 0; }
CC_INLINE u32 minimum(u32 a, u32 b) { return lesser(a, b); }
CC_INLINE u32 maximum(u32 a, u32 b) { return greater(a, b); }
CC_INLINE u32 counted(u32 count, bool mask) { return count + mask; }

template <class Element>
struct Single {
  using T = Element;
  using V = u32;
  using Mask = bool;
  static constexpr u32 width = 1;

  static CC_INLINE V splat(u32 value) { return value; }
  static CC_INLINE V load(const T* at) { return *at; }
  static CC_INLINE V spread(const T* at, u32) { return *at; }
  static CC_INLINE void store(T* at, V value, u32 = 1) { *at = T(value); }
  static CC_INLINE Mask first(u32 count) { return count != 0; }
  static CC_INLINE u32 lane(V value, u32) { return value; }
  static CC_INLINE u32 count(Mask mask) { return mask; }
  template <class Visit>
  static CC_INLINE void for_each(Mask mask, Visit visit) {
    if (mask) visit(0);
  }
  static CC_INLINE V lookup(const T* table, u32, V index) { return table[index]; }
  static CC_INLINE V lookup_nibble(const u8* table, V index) { return table[index]; }

  // A sum too large for one lane.
  struct WideSum {
    u32 total;
    CC_INLINE explicit WideSum(u32 start = 0) : total(start) {}
    CC_INLINE void add(V value) { total += value; }
    CC_INLINE void add(const WideSum& other) { total += other.total; }
    CC_INLINE void replace(Mask mask, const WideSum& other) { total = mask ? other.total : total; }
    CC_INLINE Mask below(const WideSum& other) const { return total < other.total; }
    CC_INLINE void store(u32* at, u32) const { *at = total; }
  };
};
