// Instructions in which each lane works alone on its registers.
#pragma once
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "machine.h"

template <class Function, class Result, class... Inputs, size_t... Places>
inline void apply(Warp& warp, const Instruction& in, u32 lanes, std::index_sequence<Places...>) {
  u64* result = warp.operand(in, 0);
  const u64* inputs[] = {warp.operand(in, Places + 1)...};
  for_lanes(lanes,
            [&](u32 lane) { result[lane] = bits_of<Result>(Function{}(value_of<Inputs>(inputs[Places][lane])...)); });
}

template <class Function, class Result, class... Inputs>
Handler handler_for(Result (Function::*)(Inputs...) const) {
  return [](Warp& warp, const Instruction& in, u32 lanes) {
    apply<Function, Result, Inputs...>(warp, in, lanes, std::index_sequence_for<Inputs...>());
  };
}

// The lambda's own types say how each register is read, and how the result is written.
template <class Function>
Handler lanewise(Function) {
  return handler_for(&Function::operator());
}

template <class T, class Function>
void compute(const char* name, Function function) {
  define<T>(name, lanewise(function));
}

template <class T>
void define_logic() {
  compute<T>("mov", [](T a) { return a; });
  compute<T>("and", [](T a, T b) -> T { return a & b; });
  compute<T>("or", [](T a, T b) -> T { return a | b; });
  compute<T>("xor", [](T a, T b) -> T { return a ^ b; });
  compute<T>("not", [](T a) -> T { return a ^ T(~0ull); });
}

template <class T>
void define_numbers() {
  compute<T>("mov", [](T a) { return a; });
  compute<T>("selp", [](T a, T b, bool first) { return first ? a : b; });
  compute<T>("add", [](T a, T b) -> T { return a + b; });
  compute<T>("sub", [](T a, T b) -> T { return a - b; });
  compute<T>("neg", [](T a) -> T { return -a; });
  compute<T>("min", [](T a, T b) { return b < a || a != a ? b : a; });
  compute<T>("max", [](T a, T b) { return b > a || a != a ? b : a; });
  compute<T>("setp.eq", [](T a, T b) { return a == b; });
  compute<T>("setp.ne", [](T a, T b) { return a < b || a > b; });
  compute<T>("setp.lt", [](T a, T b) { return a < b; });
  compute<T>("setp.le", [](T a, T b) { return a <= b; });
  compute<T>("setp.gt", [](T a, T b) { return a > b; });
  compute<T>("setp.ge", [](T a, T b) { return a >= b; });
}

template <class T, class Wide>
void define_integers() {
  static constexpr u32 bits = 8 * sizeof(T);
  define_numbers<T>();
  compute<T>("mul.lo", [](T a, T b) { return T(Wide(a) * b); });
  compute<T>("mul.hi", [](T a, T b) { return T(Wide(a) * b >> bits); });
  compute<T>("mad.lo", [](T a, T b, T c) { return T(Wide(a) * b + c); });
  compute<T>("div", [](T a, T b) { return b ? T(Wide(a) / b) : T(-1); });
  compute<T>("rem", [](T a, T b) { return b ? T(Wide(a) % b) : T(-1); });
  compute<T>("shl", [](T a, u32 by) { return by < bits ? T(u64(a) << by) : T(0); });
  compute<T>("shr", [](T a, u32 by) { return T(Wide(a) >> std::min(by, bits)); });
  compute<T>("bfe", [](T a, u8 from, u8 length) {
    const u32 stop = std::min<u32>(from + length, bits);
    return from < stop ? T(T(u64(a) << (bits - stop)) >> (bits - stop + from)) : T(0);
  });
  if constexpr (bits < 64) {
    compute<T>("mul.wide", [](T a, T b) { return Wide(Wide(a) * b); });
    compute<T>("mad.wide", [](T a, T b, Wide c) { return Wide(Wide(a) * b + c); });
  }
  if constexpr (std::is_signed_v<T>) {
    compute<T>("abs", [](T a) -> T { return a < 0 ? -a : a; });
  } else {
    define_logic<T>();
    compute<T>("popc", [](T a) -> u32 { return std::popcount(a); });
    compute<T>("clz", [](T a) -> u32 { return std::countl_zero(a); });
    compute<T>("bfind", [](T a) -> u32 { return std::bit_width(a) - 1; });
    compute<T>("bfind.shiftamt", [](T a) -> u32 { return a ? std::countl_zero(a) : -1; });
    compute<T>("brev", [](T a) {
      T reversed = 0;
      for (u32 bit = 0; bit < bits; ++bit) reversed |= T(a >> bit & 1) << (bits - 1 - bit);
      return reversed;
    });
    compute<T>("bfi", [](T field, T into, u8 from, u8 length) {
      const T mask = from < bits ? T(((Wide(1) << std::min<u32>(length, bits)) - 1) << from) : 0;
      return T((into & ~mask) | (field << from % bits & mask));
    });
  }
}

template <class T>
void define_floats() {
  define_numbers<T>();
  compute<T>("mul", [](T a, T b) { return a * b; });
  compute<T>("div", [](T a, T b) { return a / b; });
  compute<T>("fma", [](T a, T b, T c) { return std::fma(a, b, c); });
  compute<T>("abs", [](T a) { return std::fabs(a); });
  compute<T>("copysign", [](T sign, T a) { return std::copysign(a, sign); });
  compute<T>("rcp", [](T a) { return 1 / a; });
  compute<T>("sqrt", [](T a) { return std::sqrt(a); });
  compute<T>("lg2", [](T a) { return std::log2(a); });
  compute<T>("ex2", [](T a) { return std::exp2(a); });
  compute<T>("sin", [](T a) { return std::sin(a); });
  compute<T>("cos", [](T a) { return std::cos(a); });
  // These are true of a NaN as well.
  compute<T>("setp.equ", [](T a, T b) { return !(a < b || a > b); });
  compute<T>("setp.neu", [](T a, T b) { return a != b; });
  compute<T>("setp.ltu", [](T a, T b) { return !(a >= b); });
  compute<T>("setp.leu", [](T a, T b) { return !(a > b); });
  compute<T>("setp.gtu", [](T a, T b) { return !(a <= b); });
  compute<T>("setp.geu", [](T a, T b) { return !(a < b); });
  compute<T>("setp.nan", [](T a, T b) { return a != a || b != b; });
}

// From a float, a conversion to an integer saturates.
template <class To, class From>
To converted(From a) {
  if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
    using Limits = std::numeric_limits<To>;
    return a != a ? 0 : a <= From(Limits::min()) ? Limits::min() : a >= From(Limits::max()) ? Limits::max() : To(a);
  }
  return To(a);
}

template <class To, class From>
void define_conversion() {
  const auto named = [](const char* name, Handler handler) {
    define_as(name + suffixes<To>()[0], suffixes<From>(), handler);
  };
  named("cvt", lanewise([](From a) { return converted<To>(a); }));
  if constexpr (std::is_floating_point_v<From> && sizeof(To) > 1) {
    named("cvt.rzi", lanewise([](From a) { return converted<To>(std::trunc(a)); }));
    named("cvt.rni", lanewise([](From a) { return converted<To>(std::nearbyint(a)); }));
    named("cvt.rmi", lanewise([](From a) { return converted<To>(std::floor(a)); }));
    named("cvt.rpi", lanewise([](From a) { return converted<To>(std::ceil(a)); }));
  }
}

template <class... Types>
void define_conversions() {
  const auto to_each = []<class From>(From) { (define_conversion<Types, From>(), ...); };
  (to_each(Types()), ...);
}

inline u32 permuted(u32 low, u32 high, u32 selectors) {
  u32 result = 0;
  for (u32 place = 0; place < 4; ++place) {
    const u32 selector = selectors >> 4 * place, byte = (selector & 4 ? high : low) >> 8 * (selector & 3) & 0xFF;
    result |= (selector & 8 ? (byte & 0x80 ? 0xFF : 0) : byte) << 8 * place;
  }
  return result;
}

inline u32 by_truth_table(u32 a, u32 b, u32 c, u32 table) {
  const auto row = [&](u32 number) { return -(table >> number & 1); };
  const auto pick = [](u32 by, u32 one, u32 zero) { return (by & one) | (~by & zero); };
  return pick(a, pick(b, pick(c, row(7), row(6)), pick(c, row(5), row(4))),
              pick(b, pick(c, row(3), row(2)), pick(c, row(1), row(0))));
}

template <u32 Bits>
void define_packing() {
  using Whole = std::conditional_t<Bits == 32, u32, u64>;
  define<Whole>("mov.join", [](Warp& warp, const Instruction& in, u32 lanes) {
    const u32 parts = in.operand_count - 1, width = Bits / parts;
    for_lanes(lanes, [&](u32 lane) {
      u64 whole = 0;
      for (u32 part = 0; part < parts; ++part)
        whole |= (warp.operand(in, part + 1)[lane] & ((1ull << width) - 1)) << part * width;
      warp.operand(in, 0)[lane] = whole;
    });
  });
  define<Whole>("mov.split", [](Warp& warp, const Instruction& in, u32 lanes) {
    const u32 parts = in.operand_count - 1, width = Bits / parts;
    for_lanes(lanes, [&](u32 lane) {
      const u64 whole = warp.operand(in, parts)[lane];
      for (u32 part = 0; part < parts; ++part)
        warp.operand(in, part)[lane] = whole >> part * width & ((1ull << width) - 1);
    });
  });
}

inline void define_arithmetic() {
  define_logic<bool>();
  define_integers<u16, u32>();
  define_integers<i16, i32>();
  define_integers<u32, u64>();
  define_integers<i32, i64>();
  define_integers<u64, unsigned __int128>();
  define_integers<i64, __int128>();
  define_floats<float>();
  define_floats<double>();
  define_conversions<u8, i8, u16, i16, u32, i32, u64, i64, float, double>();
  define_packing<32>();
  define_packing<64>();
  compute<u32>("prmt", [](u32 low, u32 high, u32 selectors) { return permuted(low, high, selectors); });
  compute<u32>("lop3", [](u32 a, u32 b, u32 c, u32 table) { return by_truth_table(a, b, c, table); });
  compute<u32>("shf.l.wrap", [](u32 low, u32 high, u32 by) { return u32((u64(high) << 32 | low) << by % 32 >> 32); });
  compute<u32>("shf.r.wrap", [](u32 low, u32 high, u32 by) { return u32((u64(high) << 32 | low) >> by % 32); });
  compute<u32>("dp2a.lo.u32",
               [](u32 a, u32 b, u32 sum) { return sum + (a & 0xFFFF) * (b & 0xFF) + (a >> 16) * (b >> 8 & 0xFF); });
  compute<u32>("dp2a.hi.u32",
               [](u32 a, u32 b, u32 sum) { return sum + (a & 0xFFFF) * (b >> 16 & 0xFF) + (a >> 16) * (b >> 24); });
  compute<u32>("dp4a.u32", [](u32 a, u32 b, u32 sum) {
    for (u32 shift = 0; shift < 32; shift += 8) sum += (a >> shift & 0xFF) * (b >> shift & 0xFF);
    return sum;
  });
}
