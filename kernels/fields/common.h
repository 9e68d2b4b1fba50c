// What every kind of field has. Each kind adds, on its lane type:
//
//   add, sub, neg, mul, inverse      on lanes of elements; the inverse of zero is zero
//   factor(a), times(factor, b)      one multiplier used many times
//   prepare(a), madd(sum, prepared, weight), begin(a), finish(sum)
//                                    sums of constant multiples; a weight is an exponent of alpha
//   weight(exponent)                 for exponents that may be order - 1, which stands for zero
#pragma once
#include "core/plans.h"
#include "fields/single.h"

template <class L>
struct FieldBase : L {
  using T = typename L::T;
  using V = typename L::V;
  const FieldTables& tables;
  Divider exponents;

  CC_INLINE explicit FieldBase(const FieldTables& tables) : tables(tables), exponents(tables.exponents) {}

  static CC_INLINE V map(const Table<Elements>& table, V value) {
    return table.size ? L::lookup(table.template data<T>(), table.size, value) : value;
  }
  // Raises to the power q, the size of the symbol field.
  CC_INLINE V conjugate(V value) const { return map(tables.frobenius, value); }
};

template <class F>
CC_INLINE typename F::V scaled(const F& f, typename F::V value, u32 exponent) {
  return f.finish(f.madd(f.begin(F::splat(0)), f.prepare(value), exponent));
}
