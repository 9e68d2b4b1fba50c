// The additive transform over GF(2^m), for the CPU. It evaluates a polynomial of degree d at every element of the
// field with about log2(d) / 2 products a point, whatever the factors of 2^m - 1 are.
//
// 1. Rewrite the polynomial in the basis of products of W_j, which vanishes on the elements below 2^j.
// 2. W_j is linear, and so constant on each run of 2^j elements. One product takes a polynomial to the two of half
//    its degree that agree with it on neighbouring runs.
//
// The same steps, transposed and in the opposite order, give a line's syndromes.
// Lin, Chung and Han, "Novel polynomial basis and its application to Reed-Solomon erasure codes", 2014.
#pragma once
#include "linear/sums.h"

// Fields whose constants multiply by byte shuffles.
template <class F>
constexpr bool has_shortcuts = F::binary&& F::width > 1;

template <class F>
class AdditiveTransform {
  using T = typename F::T;
  using Sum = typename F::Sum;
  const F f;
  const u16 *const skews, *const divisors, *const norms;
  const u32 degree, top, half;  // half = 2^top is the highest power of two up to the degree
  Sum coefficients[MOST_ADDITIVE_TERMS];

 public:
  const u32 run_length;             // the points that are taken at a time
  Sum values[MOST_ADDITIVE_TERMS];  // at the points of one run

  CC_INLINE AdditiveTransform(const F& f, const AdditiveTables& tables, u32 degree)
      : f(f),
        skews(tables.skews.data()),
        divisors(tables.divisors.data()),
        norms(tables.norms.data()),
        degree(degree),
        top(highest_bit(degree)),
        half(1u << top),
        run_length(2 * half) {}

  // Step 1: divide by each W_j in turn.
  CC_INLINE void take_polynomial(Strided<T> polynomial) {
    for (u32 k = 0; k <= degree; ++k) coefficients[k] = f.begin(F::load(polynomial[k]));
    for (u32 j = top; j; --j) {
      for (u32 k = degree; k; --k) {
        if (!(k >> j & 1)) continue;
        const typename F::Prepared quotient = f.prepare(coefficients[k]);
        Sum* const rest = coefficients + k - (1u << j);
        for (u32 i = 0; i < j; ++i) rest[1u << i] = f.madd(rest[1u << i], quotient, divisor(j, i));
      }
    }
    normalize();
  }

  // Step 2, into `values`, for the run that starts at the element `first`.
  CC_INLINE void evaluate_run(u32 first) {
    const u32 skew = skews[first + half], paired = degree + 1 - half;
    for (u32 i = 0; i < paired; ++i) {
      Sum low = coefficients[i], high = coefficients[half + i];
      butterfly<false>(low, high, skew);
      values[i] = low, values[half + i] = high;
    }
    for (u32 i = paired; i < half; ++i) values[i] = values[half + i] = coefficients[i];
    u32 span = half / 2;
    for (; span > 1; span /= 4) two_layers<false>(skews + first, span);
    if (span) lowest_layer<false>(skews + first);
  }

  CC_INLINE void clear_sums() {
    for (u32 k = 0; k <= degree; ++k) coefficients[k] = f.begin(F::splat(0));
  }

  // The transpose of evaluate_run(), which uses up `values`.
  CC_INLINE void add_run(u32 first) {
    if (top % 2) lowest_layer<true>(skews + first);
    for (u32 span = 2u << top % 2; span < half; span *= 4) two_layers<true>(skews + first, span);
    const u32 skew = skews[first + half], paired = degree + 1 - half;
    for (u32 i = 0; i < paired; ++i) {
      Sum low = values[i], high = values[half + i];
      butterfly<true>(low, high, skew);
      coefficients[i] = coefficients[i] ^ low, coefficients[half + i] = coefficients[half + i] ^ high;
    }
    for (u32 i = paired; i < half; ++i) coefficients[i] = coefficients[i] ^ values[i] ^ values[half + i];
  }

  // The transpose of take_polynomial(). Entry k is the sum of all values, each times the k-th power of its point.
  CC_INLINE const Sum* power_sums() {
    normalize();
    for (u32 j = 1; j <= top; ++j) {
      for (u32 k = 1; k <= degree; ++k) {
        if (!(k >> j & 1)) continue;
        const Sum* const rest = coefficients + k - (1u << j);
        Sum sum = coefficients[k];
        for (u32 i = 0; i < j; ++i) sum = f.madd(sum, f.prepare(rest[1u << i]), divisor(j, i));
        coefficients[k] = sum;
      }
    }
    return coefficients;
  }

 private:
  CC_INLINE u32 divisor(u32 j, u32 i) const { return divisors[j * (j - 1) / 2 + i]; }

  CC_INLINE void normalize() {
    for (u32 k = 2; k <= degree; ++k)
      coefficients[k] = f.madd(f.begin(F::splat(0)), f.prepare(coefficients[k]), norms[k]);
  }

  template <bool Transposed>
  CC_INLINE void butterfly(Sum& low, Sum& high, u32 skew) const {
    if (Transposed) {
      low = low ^ high;
      high = f.madd(high, f.prepare(low), skew);
    } else {
      low = f.madd(low, f.prepare(high), skew);
      high = high ^ low;
    }
  }

  template <bool Transposed>
  CC_INLINE void lowest_layer(const u16* of_run) {
    const u32 length = run_length;
    for (u32 i = 0; i < length; i += 2) {
      Sum low = values[i], high = values[i + 1];
      butterfly<Transposed>(low, high, of_run[i + 1]);
      values[i] = low, values[i + 1] = high;
    }
  }

  // Those that pair values `span` apart and half as far, with one trip through memory.
  template <bool Transposed>
  CC_INLINE void two_layers(const u16* of_run, u32 span) {
    const u64 length = run_length, near = span / 2;
    for (u64 block = 0; block < length; block += 4 * near) {
      const u32 left = of_run[block + near], middle = of_run[block + 2 * near], right = of_run[block + 3 * near];
      for (Sum* at = values + block; at < values + block + near; ++at) {
        Sum a = at[0], b = at[near], c = at[2 * near], d = at[3 * near];
        if (!Transposed) butterfly<false>(a, c, middle), butterfly<false>(b, d, middle);
        butterfly<Transposed>(a, b, left), butterfly<Transposed>(c, d, right);
        if (Transposed) butterfly<true>(a, c, middle), butterfly<true>(b, d, middle);
        at[0] = a, at[near] = b, at[2 * near] = c, at[3 * near] = d;
      }
    }
  }
};
