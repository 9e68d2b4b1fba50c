// What every kind of field has. Each kind adds, on its lane type:
//
//   add, sub, neg, mul, inverse      on lanes of elements; the inverse of zero is zero
//   factor(a), times(factor, b)      one multiplier used many times; b may be an operand(b), if it is too
//   prepare(a), madd(sum, prepared, weight), begin(a), finish(sum)
//                                    sums of constant multiples; a weight is an exponent of alpha
//   weight(exponent)                 for exponents that may be order - 1, which stands for zero
#pragma once
#include "generated/declarations.h"
#include "fields/single.h"

template <class L>
struct FieldBase : L {
  using T = typename L::T;
  using V = typename L::V;
  static constexpr bool shifts_and_adds = false;    // if so, it has doubled(a)
  static constexpr bool has_large_weights = false;  // if so, their tables outgrow the cache, and sums should use few
  const FieldTables& tables;
  Divider exponents;

  CC_INLINE explicit FieldBase(const FieldTables& tables) : tables(tables), exponents(tables.exponents) {}

  using Operand = V;
  CC_INLINE V operand(V b) const { return b; }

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

// conjugate(), for a field whose tables have that map after those of the constants.
template <class F>
CC_INLINE typename F::V conjugate_by_shuffles(const F& f, typename F::V value) {
  return f.tables.frobenius.size ? scaled(f, value, f.tables.order) : value;
}

// The sum of a[k] * b[k]. Where a product is made by shifting and adding, the terms share the shifts.
template <class F>
CC_INLINE typename F::V dot(const F& f, Strided<typename F::T> a, Strided<typename F::T> b, u32 count) {
  typename F::V sum = F::splat(0);
  if constexpr (F::shifts_and_adds && sizeof(typename F::T) == 1) {
    sum = f.dot_by_bits(a, b, count);
  } else if constexpr (F::shifts_and_adds) {
    for (u32 bit = count ? f.tables.order >> 1 : 0; bit; bit >>= 1) {
      sum = f.doubled(sum);
      for (u32 k = 0; k < count; ++k) sum = sum ^ keep((F::load(b[k]) & F::splat(bit)) == F::splat(bit), F::load(a[k]));
    }
  } else {
    CC_ROLLED
    for (u32 k = 0; k < count; ++k) sum = f.add(sum, f.mul(F::load(a[k]), F::load(b[k])));
  }
  return sum;
}
