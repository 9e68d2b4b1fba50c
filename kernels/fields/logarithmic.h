// One lane of GF(2^m) or GF(p), multiplied through log and antilog tables.
#pragma once
#include "fields/common.h"

template <class T>
struct LogOf {
  using Type = u32;
};
template <>
struct LogOf<u8> {
  using Type = u16;
};

template <class Element, bool Binary>
struct LogField : FieldBase<Single<Element>> {
  using T = Element;
  using Log = typename LogOf<T>::Type;
  using Sum = u32;
  using Prepared = u32;
  using Factor = u32;
  static constexpr bool binary = Binary;
  static constexpr u32 tile = 4;

  // The log of zero is twice the group's order, where the antilog table has only zeros.
  const Log* logs;
  const T* antilogs;
  u32 group, prime;

  CC_INLINE explicit LogField(const FieldTables& tables)
      : FieldBase<Single<T>>(tables),
        logs(tables.log.data<Log>()),
        antilogs(tables.exp.data<T>()),
        group(tables.order - 1),
        prime(tables.characteristic) {}

  template <class Stage>
  CC_INLINE void stage_tables(Stage stage) {
    logs = stage(logs, this->tables.log.size);
    antilogs = stage(antilogs, this->tables.exp.size);
  }

  CC_INLINE const LogField& scalar() const { return *this; }
  CC_INLINE u32 power(u32 exponent) const { return antilogs[exponent]; }
  CC_INLINE u32 log(u32 a) const { return lesser(logs[a], group); }

  CC_INLINE u32 add(u32 a, u32 b) const { return Binary ? a ^ b : lesser(a + b, a + b - prime); }
  CC_INLINE u32 sub(u32 a, u32 b) const { return Binary ? a ^ b : lesser(a - b, a - b + prime); }
  CC_INLINE u32 neg(u32 a) const { return sub(0, a); }
  CC_INLINE u32 mul(u32 a, u32 b) const { return times(factor(a), b); }
  CC_INLINE u32 inverse(u32 a) const { return a ? antilogs[group - logs[a]] : 0; }
  CC_INLINE Factor factor(u32 a) const { return logs[a]; }
  CC_INLINE u32 times(Factor a, u32 b) const { return antilogs[a + logs[b]]; }

  CC_INLINE u32 weight(u32 exponent) const { return exponent == group ? 2 * group : exponent; }
  CC_INLINE Prepared prepare(u32 a) const { return logs[a]; }
  CC_INLINE Sum begin(u32 a) const { return a; }
  CC_INLINE Sum madd(Sum sum, Prepared a, u32 weight) const { return add(sum, antilogs[a + weight]); }
  CC_INLINE u32 finish(Sum sum) const { return sum; }
};
