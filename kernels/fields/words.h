// Fields in vectors of 16-bit words.
#pragma once
#include "cpu/lanes.h"
#include "fields/logarithmic.h"

template <bool Binary>
struct WordField : FieldBase<Lanes<u16, 2>> {
  using L = Lanes<u16, 2>;
  using Factor = V;
  static constexpr bool binary = Binary;

  CC_INLINE explicit WordField(const FieldTables& tables) : FieldBase<L>(tables) {}
  CC_INLINE LogField<u16, Binary> scalar() const { return LogField<u16, Binary>(tables); }
  CC_INLINE V inverse(V a) const { return map(tables.inverse, a); }
  CC_INLINE Factor factor(V a) const { return a; }
  CC_INLINE u32 weight(u32 exponent) const { return exponent; }
};

// GF(2^m) up to 65,536 elements. Constants act on a plane of low bytes and one of high bytes.
template <class I = Isa>
struct BinaryWordField : WordField<true> {
  using Bytes = typename I::Bytes;
  using Words = typename I::Words;
  static constexpr bool shifts_and_adds = true, has_large_weights = true;
  static constexpr u32 tile = 4;
  struct Sum {
    Bytes low, high;
    CC_INLINE Sum operator^(Sum other) const { return {low ^ other.low, high ^ other.high}; }
  };
  struct Prepared {
    Bytes parts[I::gfni ? 2 : 4];
  };

  const u8* multiples;
  const u64* matrices;
  u32 degree;

  CC_INLINE explicit BinaryWordField(const FieldTables& tables)
      : WordField<true>(tables),
        multiples(tables.multiples.data()),
        matrices(tables.bit_matrices.data()),
        degree(tables.degree) {}

  CC_INLINE V add(V a, V b) const { return a ^ b; }
  CC_INLINE V sub(V a, V b) const { return a ^ b; }
  CC_INLINE V neg(V a) const { return a; }
  CC_INLINE V times(V a, V b) const { return mul(a, b); }
  CC_INLINE V conjugate(V a) const { return conjugate_by_shuffles(*this, a); }
  CC_INLINE V doubled(V a) const { return (a + a) ^ keep(a >= splat(tables.order >> 1), splat(tables.polynomial)); }

  // Shift and add, with everything moved up so that the top coefficient is the sign bit.
  CC_INLINE V mul(V a, V b) const {
    typedef short Signed __attribute__((vector_size(I::bytes)));
    constexpr u32 K = 2;
    const u32 spare = 16 - degree;
    const Words polynomial = splat(tables.polynomial << spare).r[0];
    V product = splat(0);
    CC_EACH_REGISTER a.r[k] <<= spare, b.r[k] <<= spare;
    for (u32 bit = 0; bit < degree; ++bit) {
      CC_EACH_REGISTER {
        const Words sum = product.r[k];
        product.r[k] = (sum + sum) ^ (polynomial & Words(Signed(sum) >> 15)) ^ (a.r[k] & Words(Signed(b.r[k]) >> 15));
        b.r[k] += b.r[k];
      }
    }
    CC_EACH_REGISTER product.r[k] >>= spare;
    return product;
  }

  CC_INLINE Sum begin(V a) const {
    return {Bytes((a.r[0] & 0xFF) | a.r[1] << 8), Bytes(a.r[0] >> 8 | (a.r[1] & 0xFF00))};
  }
  CC_INLINE V finish(Sum sum) const {
    const Words low = Words(sum.low), high = Words(sum.high);
    return {{(low & 0xFF) | high << 8, low >> 8 | (high & 0xFF00)}};
  }

  // From a table of 16 low bytes and 16 high ones.
  static CC_INLINE Sum entry(const u8* table, V index) {
    const Bytes lows = Bytes((index.r[0] & 0xFF) | index.r[1] << 8);
    return {I::shuffle(I::load_table(table), lows), I::shuffle(I::load_table(table + 16), lows)};
  }

  CC_INLINE Prepared prepare(V a) const { return prepare(begin(a)); }
  CC_INLINE Prepared prepare(Sum planes) const {
    if constexpr (I::gfni) {
      return {{planes.low, planes.high}};
    } else {
      return {
          {planes.low & 15, Bytes(Words(planes.low) >> 4) & 15, planes.high & 15, Bytes(Words(planes.high) >> 4) & 15}};
    }
  }

  CC_INLINE Sum madd(Sum sum, const Prepared& a, u32 weight) const {
    if constexpr (I::gfni) {
      const u64* matrix = matrices + 4 * weight;
      sum.low ^= I::affine(matrix[0], a.parts[0]) ^ I::affine(matrix[2], a.parts[1]);
      sum.high ^= I::affine(matrix[1], a.parts[0]) ^ I::affine(matrix[3], a.parts[1]);
    } else {
      const u8* table = multiples + u64(weight) * 128;
      CC_UNROLL
      for (u32 nibble = 0; nibble < 4; ++nibble) {
        if (nibble == 3 && degree <= 12) break;
        sum.low ^= I::shuffle(I::load_table(table + 32 * nibble), a.parts[nibble]);
        sum.high ^= I::shuffle(I::load_table(table + 32 * nibble + 16), a.parts[nibble]);
      }
    }
    return sum;
  }
};

// GF(p) below 2^15. A constant c comes with floor(c * 2^16 / p), which estimates the quotient
// (Shoup's method); two variables multiply by Montgomery's.
struct PrimeWordField : WordField<false> {
  using Sum = V;
  using Prepared = V;
  static constexpr u32 tile = 4;

  const u16* constants;
  u32 prime, prime_inverse, log_radix;

  CC_INLINE explicit PrimeWordField(const FieldTables& tables)
      : WordField<false>(tables),
        constants(tables.multiples.data<u16>()),
        prime(tables.order),
        prime_inverse(prime),
        log_radix(scalar().log(65536 % prime)) {
    for (u32 round = 0; round < 3; ++round) prime_inverse *= 2 - prime * prime_inverse;
  }

  CC_INLINE V add(V a, V b) const { return reduced(a + b); }
  CC_INLINE V sub(V a, V b) const { return minimum(a - b, a - b + splat(prime)); }
  CC_INLINE V neg(V a) const { return sub(splat(0), a); }
  CC_INLINE V mul(V a, V b) const { return times(factor(a), b); }
  CC_INLINE Factor factor(V a) const { return scaled(*this, a, log_radix); }
  CC_INLINE V times(V a, V b) const { return sub(high(a, b), high(a * b * splat(prime_inverse), splat(prime))); }

  CC_INLINE Sum begin(V a) const { return a; }
  CC_INLINE V finish(Sum sum) const { return sum; }
  CC_INLINE Prepared prepare(V a) const { return a; }
  CC_INLINE Sum madd(Sum sum, V a, u32 weight) const {
    const V estimate = high(a, splat(constants[2 * weight + 1]));
    return add(sum, reduced(a * splat(constants[2 * weight]) - estimate * splat(prime)));
  }

 private:
  CC_INLINE V reduced(V a) const { return minimum(a, a - splat(prime)); }
  static CC_INLINE V high(V a, V b) {
    return {{Isa::multiply_high(a.r[0], b.r[0]), Isa::multiply_high(a.r[1], b.r[1])}};
  }
};
