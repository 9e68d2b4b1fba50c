// Any field, on any lane type. An element is its logarithm plus one, and zero is zero, so
// multiplying is adding and adding is one look-up of a Zech logarithm.
#pragma once
#include "fields/common.h"

template <class L>
struct ZechField : FieldBase<L> {
  using T = typename L::T;
  using V = typename L::V;
  using Mask = typename L::Mask;
  using Sum = V;
  using Prepared = V;
  using Factor = V;
  static constexpr bool binary = false;
  static constexpr u32 tile = L::width == 1 ? 4 : 2;

  const T* successors;  // 1 + alpha^d, by d
  u32 group;

  CC_INLINE explicit ZechField(const FieldTables& tables)
      : FieldBase<L>(tables), successors(tables.zech.data<T>()), group(tables.order - 1) {}

  template <class Stage>
  CC_INLINE void stage_tables(Stage stage) {
    successors = stage(successors, group);
  }

  CC_INLINE ZechField<Single<T>> scalar() const { return ZechField<Single<T>>(this->tables); }
  CC_INLINE u32 power(u32 exponent) const { return exponent + 1; }
  CC_INLINE u32 log(u32 a) const { return a ? a - 1 : group; }

  CC_INLINE V mul(V a, V b) const {
    const V zero = L::splat(0), exponent = b - L::splat(1), room = L::splat(group) - exponent;
    return keep((a != zero) & (b != zero), select(a > room, a - room, a + exponent));
  }
  CC_INLINE V add(V a, V b) const {
    const V zero = L::splat(0);
    const Mask both = (a != zero) & (b != zero);
    const V gap = keep(both, b - a + keep(a > b, L::splat(group)));
    return select(both, mul(a, L::lookup(successors, group, gap)), a | b);
  }
  CC_INLINE V neg(V a) const { return mul(a, L::splat(this->tables.log_minus_one + 1)); }
  CC_INLINE V sub(V a, V b) const { return add(a, neg(b)); }
  CC_INLINE V inverse(V a) const { return select(a > L::splat(1), L::splat(group + 2) - a, a); }
  CC_INLINE Factor factor(V a) const { return a; }
  CC_INLINE V times(Factor a, V b) const { return mul(a, b); }

  CC_INLINE u32 weight(u32 exponent) const { return exponent == group ? NONE : exponent; }
  CC_INLINE Prepared prepare(V a) const { return a; }
  CC_INLINE Sum begin(V a) const { return a; }
  CC_INLINE Sum madd(Sum sum, Prepared a, u32 weight) const { return add(sum, mul(a, L::splat(weight + 1))); }
  CC_INLINE V finish(Sum sum) const { return sum; }
};
