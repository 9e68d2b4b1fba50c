// GF(2^m) up to 256 elements and GF(p) up to 127, in vectors of bytes. A constant multiplies by
// one table shuffle for each nibble, or by one GFNI bit matrix.
#pragma once
#include "cpu/lanes.h"
#include "fields/logarithmic.h"

template <bool Binary, u32 Nibbles, u32 K = Isa::byte_registers, class I = Isa>
struct ByteField : FieldBase<Lanes<u8, K>> {
  using L = Lanes<u8, K>;
  using V = typename L::V;
  using Sum = V;
  static constexpr bool binary = Binary;
  static constexpr bool affine = Binary && I::gfni;
  static constexpr bool by_logs = !Binary || Nibbles == 1;
  static constexpr bool shifts_and_adds = !by_logs && !affine;
  static constexpr u32 tile = I::byte_registers == 1 ? 8 : 4;
  struct Prepared {
    V nibbles[affine ? 1 : Nibbles];
  };
  struct Factor {
    V forms[by_logs || affine ? 1 : 8];
  };
  struct Operand {
    V forms[shifts_and_adds ? 8 : 1];  // a mask for each bit, or the logarithm, or the element itself
  };

  const u8 *multiples, *logs, *antilogs;
  const u64* matrices;
  u32 order;
  u64 to_rijndael = 0, from_rijndael = 0;  // zero unless the field has 256 elements

  CC_INLINE explicit ByteField(const FieldTables& tables)
      : FieldBase<L>(tables),
        multiples(tables.multiples.data()),
        logs(tables.byte_log.data()),
        antilogs(tables.exp.data<u8>()),
        matrices(tables.bit_matrices.data()),
        order(tables.order) {
    if (tables.rijndael.size) to_rijndael = tables.rijndael[0], from_rijndael = tables.rijndael[1];
  }

  CC_INLINE LogField<u8, Binary> scalar() const { return LogField<u8, Binary>(this->tables); }

  CC_INLINE V add(V a, V b) const { return Binary ? a ^ b : minimum(a + b, a + b - L::splat(order)); }
  CC_INLINE V sub(V a, V b) const { return Binary ? a ^ b : minimum(a - b, a - b + L::splat(order)); }
  CC_INLINE V neg(V a) const { return sub(L::splat(0), a); }
  CC_INLINE V mul(V a, V b) const { return times(factor(a), b); }
  CC_INLINE V conjugate(V a) const { return Binary ? conjugate_by_shuffles(*this, a) : a; }
  CC_INLINE V doubled(V a) const {
    return (a + a) ^ where_top_bit(a + L::splat(128 - order / 2), L::splat(this->tables.polynomial));
  }

  CC_INLINE V inverse(V a) const {
    if constexpr (affine && !by_logs) {
      if (to_rijndael) {
        CC_EACH_REGISTER a.r[k] = I::affine_inverse(from_rijndael, I::affine(to_rijndael, a.r[k]));
        return a;
      }
    }
    return look_up(this->tables.inverse.template data<u8>(), a);
  }

  CC_INLINE Factor factor(V a) const {
    Factor made;
    if constexpr (by_logs) {
      made.forms[0] = look_up(logs, a);
    } else if constexpr (affine) {
      if (to_rijndael) CC_EACH_REGISTER a.r[k] = I::affine(to_rijndael, a.r[k]);
      made.forms[0] = a;
    } else {
      CC_UNROLL
      for (u32 bit = 0; bit < 8; ++bit, a = doubled(a)) made.forms[bit] = a;
    }
    return made;
  }

  CC_INLINE Operand operand(V b) const {
    Operand made{{by_logs ? look_up(logs, b) : b}};
    if constexpr (shifts_and_adds) {
      CC_UNROLL
      for (u32 bit = 0; bit < 8; ++bit) made.forms[bit] = (b & L::splat(1 << bit)) == L::splat(1 << bit);
    }
    return made;
  }

  CC_INLINE V times(const Factor& a, const Operand& b) const {
    V product = L::splat(0);
    if constexpr (by_logs) {  // the log of zero is 255, and stays past the table's end
      CC_EACH_REGISTER product.r[k] = I::saturating_add(a.forms[0].r[k], b.forms[0].r[k]);
      product = look_up(antilogs, minimum(product, product - L::splat(order - 1)));
    } else if constexpr (shifts_and_adds) {
      CC_UNROLL
      for (u32 bit = 0; bit < 8; ++bit) product = product ^ keep(b.forms[bit], a.forms[bit]);
    } else {
      product = times(a, b.forms[0]);
    }
    return product;
  }

  CC_INLINE V times(const Factor& a, V b) const {
    V product = L::splat(0);
    if constexpr (by_logs) {
      product = times(a, operand(b));
    } else if constexpr (affine) {
      if (to_rijndael) {
        CC_EACH_REGISTER {
          product.r[k] = I::affine(from_rijndael, I::rijndael_product(a.forms[0].r[k], I::affine(to_rijndael, b.r[k])));
        }
      } else {
        for (u32 bit = 0; bit < 8; ++bit, b = b + b) product = doubled(product) ^ where_top_bit(b, a.forms[0]);
      }
    } else {
      CC_UNROLL
      for (u32 bit = 0; bit < 8; ++bit, b = b + b) product = product ^ where_top_bit(b, a.forms[7 - bit]);
    }
    return product;
  }

  // A sum for each bit of the b's takes eight registers, so the vector's own registers go one after another.
  CC_INLINE V dot_by_bits(Strided<u8> a, Strided<u8> b, u32 count) const {
    using One = Lanes<u8, 1>;
    V by_bit[8];  // from the highest
    CC_EACH_REGISTER {
      typename I::Bytes sums[8] = {};
      const u8 *left = a.at + k * I::bytes, *right = b.at + k * I::bytes;
      for (u32 terms = count; terms; --terms, left += a.stride, right += b.stride) {
        typename I::Bytes term = One::load(left).r[0], bits = One::load(right).r[0];
        CC_UNROLL
        for (u32 bit = 0; bit < 8; ++bit, bits += bits) sums[bit] ^= I::where_top_bit(bits, term);
      }
      CC_UNROLL
      for (u32 bit = 0; bit < 8; ++bit) by_bit[bit].r[k] = sums[bit];
    }
    V sum = by_bit[0];
    CC_UNROLL
    for (u32 bit = 1; bit < 8; ++bit) sum = doubled(sum) ^ by_bit[bit];
    return sum;
  }

  CC_INLINE u32 weight(u32 exponent) const { return exponent; }
  CC_INLINE Sum begin(V a) const { return a; }
  CC_INLINE V finish(Sum sum) const { return sum; }

  CC_INLINE Prepared prepare(V a) const {
    if constexpr (affine || Nibbles == 1) {
      return {{a}};
    } else {
      V high;
      CC_EACH_REGISTER high.r[k] = typename I::Bytes(typename I::Words(a.r[k]) >> 4);
      return {{a & L::splat(15), high & L::splat(15)}};
    }
  }

  CC_INLINE Sum madd(Sum sum, const Prepared& a, u32 weight) const {
    if constexpr (affine) {
      CC_EACH_REGISTER sum.r[k] ^= I::affine(matrices[weight], a.nibbles[0].r[k]);
    } else {
      CC_UNROLL
      for (u32 nibble = 0; nibble < Nibbles; ++nibble) {
        sum = add(sum, shuffled(multiples + u64(weight) * (16 * Nibbles) + 16 * nibble, a.nibbles[nibble]));
      }
    }
    return sum;
  }

  // From a table of 16 elements.
  static CC_INLINE Sum entry(const u8* table, V index) { return shuffled(table, index); }

 private:
  static CC_INLINE V shuffled(const u8* table, V index) {
    const typename I::Bytes row = I::load_table(table);
    CC_EACH_REGISTER index.r[k] = I::shuffle(row, index.r[k]);
    return index;
  }
  CC_INLINE V look_up(const u8* table, V index) const {
    return Nibbles == 1 ? shuffled(table, index) : L::lookup(table, order, index);
  }
  static CC_INLINE V where_top_bit(V tested, V value) {
    CC_EACH_REGISTER value.r[k] = I::where_top_bit(tested.r[k], value.r[k]);
    return value;
  }
};
