// The lane type of the CPU: K registers of one instruction set. A mask is a vector whose lanes
// are all ones or all zeros. Include an isa_*.h first.
#pragma once
#include "fields/single.h"

#define CC_EACH_REGISTER \
  CC_UNROLL              \
  for (u32 k = 0; k < K; ++k)

template <class T, u32 K>
struct Vector {
  typedef T Register __attribute__((vector_size(Isa::bytes)));
  Register r[K];

#define CC_OPERATOR(op)                                     \
  friend CC_INLINE Vector operator op(Vector a, Vector b) { \
    CC_EACH_REGISTER a.r[k] = Register(a.r[k] op b.r[k]);   \
    return a;                                               \
  }
  CC_OPERATOR(+)
  CC_OPERATOR(-)
  CC_OPERATOR(*)
  CC_OPERATOR(&)
  CC_OPERATOR(|)
  CC_OPERATOR(^)
  CC_OPERATOR(==)
  CC_OPERATOR(!=)
  CC_OPERATOR(<)
  CC_OPERATOR(<=)
  CC_OPERATOR(>)
  CC_OPERATOR(>=)
#undef CC_OPERATOR

  friend CC_INLINE Vector operator!(Vector mask) {
    CC_EACH_REGISTER mask.r[k] = ~mask.r[k];
    return mask;
  }
  friend CC_INLINE Vector operator>>(Vector a, u32 bits) {
    CC_EACH_REGISTER a.r[k] >>= bits;
    return a;
  }
  friend CC_INLINE Vector minimum(Vector a, Vector b) {
    CC_EACH_REGISTER a.r[k] = a.r[k] < b.r[k] ? a.r[k] : b.r[k];
    return a;
  }
  friend CC_INLINE Vector maximum(Vector a, Vector b) {
    CC_EACH_REGISTER a.r[k] = a.r[k] < b.r[k] ? b.r[k] : a.r[k];
    return a;
  }
  friend CC_INLINE bool any(Vector mask) {
    Register merged = {};
    CC_EACH_REGISTER merged |= mask.r[k];
    return Isa::any(Isa::Bytes(merged));
  }
  friend CC_INLINE Vector keep(Vector mask, Vector value) { return mask & value; }
  friend CC_INLINE Vector select(Vector mask, Vector chosen, Vector otherwise) {
    return otherwise ^ (mask & (chosen ^ otherwise));
  }
  friend CC_INLINE Vector counted(Vector count, Vector mask) { return count - mask; }
};

template <class Element, u32 K>
struct Lanes {
  using T = Element;
  using V = Vector<T, K>;
  using Mask = V;
  using Register = typename V::Register;
  static constexpr u32 per_register = Isa::bytes / sizeof(T);
  static constexpr u32 width = K * per_register;

  static CC_INLINE V splat(u32 value) {
    V copies;
    CC_EACH_REGISTER copies.r[k] = Register{} + T(value);
    return copies;
  }
  static CC_INLINE V load(const T* at) {
    V value;
    CC_EACH_REGISTER __builtin_memcpy(&value.r[k], at + k * per_register, Isa::bytes);
    return value;
  }
  // One entry for each member of a group of `period`, repeated to fill the lanes.
  static CC_INLINE V spread(const T* at, u32 period) { return period == 1 ? splat(*at) : load(at); }
  static CC_INLINE void store(T* at, V value) {
    CC_EACH_REGISTER __builtin_memcpy(at + k * per_register, &value.r[k], Isa::bytes);
  }
  // Changes the first `live` elements alone.
  static CC_INLINE void store(T* at, V value, u32 live) {
    store(at, __builtin_expect(live >= width, 1) ? value : select(first(live), value, load(at)));
  }
  static CC_INLINE Mask first(u32 count) { return load(edge.lanes + width - lesser(count, width)); }
  static CC_INLINE u32 lane(const V& value, u32 index) {
    T element;
    __builtin_memcpy(&element, reinterpret_cast<const u8*>(&value) + index * sizeof(T), sizeof(T));
    return element;
  }

  static CC_INLINE u32 count(Mask mask) {
    u32 bytes = 0;
    CC_EACH_REGISTER bytes += count_ones(Isa::top_bits(Isa::Bytes(mask.r[k])));
    return bytes / u32(sizeof(T));
  }

  // Visits the lanes of a mask, in as few loops as can be: the end of each is a mispredicted branch.
  template <class Visit>
  static CC_INLINE void for_each(Mask mask, Visit visit) {
    constexpr u64 first_bytes = ~0ull / ((1u << sizeof(T)) - 1);
    u64 bits = 0;
    CC_EACH_REGISTER {
      bits |= (Isa::top_bits(Isa::Bytes(mask.r[k])) & first_bytes) << k * Isa::bytes % 64;
      if (k + 1 < K && (k + 1) * Isa::bytes % 64) continue;
      for (; bits; bits &= bits - 1) visit((k * Isa::bytes / 64 * 64 + u32(__builtin_ctzll(bits))) / u32(sizeof(T)));
    }
  }

  // Idle lanes hold anything, so an index past the table must be harmless. For bytes it gives zero.
  static CC_INLINE V lookup(const T* table, u32 size, V index) {
    if constexpr (sizeof(T) == 1) {
      V found = splat(0);
      for (u32 start = 0; start < size; start += 16, index = index - splat(16)) {
        const Isa::Bytes row = Isa::load_table(table + start);
        CC_EACH_REGISTER found.r[k] |= Isa::shuffle(row, Isa::saturating_add(index.r[k], Register{} + 0x70));
      }
      return found;
    } else {
      return gather(table, minimum(index, splat(size - 1)));
    }
  }

  // For bytes below 16.
  static CC_INLINE V lookup_nibble(const u8* table, V index) {
    CC_EACH_REGISTER index.r[k] = Isa::shuffle(Isa::load_table(table), index.r[k]);
    return index;
  }

  // A sum in two lanes, which stops at its largest value rather than wrap.
  struct WideSum {
    V low, high;
    CC_INLINE explicit WideSum(u32 start = 0) : low(splat(start)), high(splat(u32(u64(start) >> 8 * sizeof(T)))) {}
    CC_INLINE void add(V value) {
      low = low + value;
      high = counted(high, low < value);
    }
    CC_INLINE void add(const WideSum& other) {
      const V before = high;
      add(other.low);
      const Mask carried_out = high < before;
      high = high + other.high;
      const Mask wrapped = carried_out | (high < other.high);
      low = low | wrapped;
      high = high | wrapped;
    }
    CC_INLINE void replace(Mask mask, const WideSum& other) {
      low = select(mask, other.low, low);
      high = select(mask, other.high, high);
    }
    CC_INLINE Mask below(const WideSum& other) const {
      return (high < other.high) | ((high == other.high) & (low < other.low));
    }
    CC_INLINE void store(u32* at, u32 live) const {
      T lows[width], highs[width];
      Lanes::store(lows, low);
      Lanes::store(highs, high);
      for (u32 index = 0; index < lesser(live, width); ++index)
        at[index] = u32(lows[index] | u64(highs[index]) << 8 * sizeof(T));
    }
  };

 private:
  static CC_OUTLINE V gather(const T* table, V index) {
    T elements[width];
    store(elements, index);
    for (T& element : elements) element = table[element];
    return load(elements);
  }

  struct Edge {
    T lanes[2 * width] = {};
    constexpr Edge() {
      for (u32 index = 0; index < width; ++index) lanes[index] = T(NONE);
    }
  };
  static constexpr Edge edge{};
};
