// The locator of errors and erasures, by the Berlekamp-Massey algorithm.
//
// 1. Start from the erasures' locator, the product of 1 - X z over their points X.
// 2. For each syndrome from number f on, take the discrepancy: how far the locator is from predicting it.
// 3. Cancel it with a multiple of the previous locator, and lengthen the locator if it has to.
//
// Massey, "Shift-register synthesis and BCH decoding", 1969. With erasures as in Blahut, "Algebraic Codes for Data
// Transmission", 2003, chapter 7.
#pragma once
#include "decoding/lines.h"
#include "decoding/marks.h"

template <class F>
struct BerlekampMassey {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;
  const F& f;
  const Lines<T>& lines;
  const LineMemory<F>& memory;

  CC_INLINE V count_erasures(Mask wanted) const {
    V count = F::splat(0);
    for (u32 j = 0; j < lines.length; ++j) count = counted(count, is_erased<F>(lines.erasures, j));
    return keep(wanted, count);
  }

  // Step 1, on a locator that is 1 so far. Returns the highest degree.
  CC_INLINE u32 locate_erasures(Mask wanted, V erased) const {
    if (!any(erased != F::splat(0))) return 0;
    if constexpr (F::width > 1) {
      if (differ_along_a_long_line()) return locate_erasures_by_rank(wanted, erased);
    }
    const Strided<T> locator = memory.locator();
    u32 degree = 0, log_minus_x = f.tables.log_minus_one;
    V seen = F::splat(0);
    for (u32 j = 0; j < lines.length; ++j, log_minus_x = f.exponents.add(log_minus_x, lines.run.step)) {
      const Mask here = wanted & is_erased<F>(lines.erasures, j);
      if (!any(here)) continue;
      CC_ALLOW_STOP_IF_LONG(degree);
      seen = counted(seen, here);
      if (any(seen > F::splat(degree))) F::store(locator[++degree], F::splat(0));
      for (u32 i = degree; i; --i) {
        const auto lower = f.prepare(keep(here, F::load(locator[i - 1])));
        F::store(locator[i], f.finish(f.madd(f.begin(F::load(locator[i])), lower, log_minus_x)));
      }
    }
    return degree;
  }

  // Steps 2 and 3. Returns each lane's length, and raises `degree` to the highest that can still succeed.
  // Where the errors are `binary`, every second discrepancy is zero.
  CC_INLINE V locate_errors(Mask wanted, V erased, bool binary, u32& degree) const {
    const u32 count = lines.run.length, most_erased = degree, longest = (count + most_erased) >> 1;
    const V zero = F::splat(0), one = F::splat(1);
    Strided<T> previous = start_previous(degree, longest);
    V length = erased, previous_inverse = one;
    for (u32 r = F::width > 1 ? fewest(wanted, erased, most_erased) : 0; r < count; ++r) {
      previous.at -= previous.stride;  // times z
      if (binary && r % 2) continue;
      CC_ALLOW_STOP_IF_LONG(degree);
      const Mask waiting = erased > F::splat(r);
      const V discrepancy =
          keep(wanted & !waiting, locator_times_syndromes(f, memory.locator(), lines.syndromes, r, degree));
      const Mask wrong = discrepancy != zero;
      if (!any(wrong | waiting)) continue;

      const V errors = length - erased;
      const Mask grows = wrong & (errors <= F::splat(r) - length);
      length = select(grows, F::splat(r + 1) - errors, length);
      while (degree < longest && any(length > F::splat(degree))) ++degree;
      cancel(f.mul(discrepancy, previous_inverse), previous, grows | waiting, degree, degree + (r < most_erased));
      if (any(grows)) previous_inverse = select(grows, f.inverse(discrepancy), previous_inverse);
    }
    return length;
  }

 private:
  static CC_INLINE u32 fewest(Mask wanted, V erased, u32 most) {
    u32 count = 0;
    while (count < most && !any(wanted & (erased == F::splat(count)))) ++count;
    return count;
  }

  // Then nearly every position is erased in some lane, and each lane's erasures are few among them.
  CC_INLINE bool differ_along_a_long_line() const {
    const bool is_long = lines.length > 4 * lines.run.length && lists_by_marks<F>(lines.length);
    return is_long && lines.tables && lines.erasures.period != 1;
  }

  // As locate_erasures(), with the k-th erasure of every lane at once.
  CC_OUTLINE u32 locate_erasures_by_rank(Mask wanted, V erased) const {
    const F field = f;
    const Erasures<T> erasures = lines.erasures;
    const Strided<T> locator = memory.locator();
    const T* const points = lines.tabled(POINTS);
    const u32 length = lines.length, degree = highest<F>(wanted, erased, lines.run.length);
    Marks<F> marks;
    for (u32 first = 0; first < length; first += 8)
      marks.add_group(length - first, [&](u32 k) CC_LAMBDA { return is_erased<F>(erasures, first + k); });
    marks.list(degree, [&](u32 rank, V positions) CC_LAMBDA {
      const V point = keep(erased > F::splat(rank), F::lookup(points, length, positions));
      const typename F::Factor factor = field.factor(point);
      F::store(locator[rank + 1], F::splat(0));
      for (u32 i = rank + 1; i > 1; --i)
        F::store(locator[i], field.sub(F::load(locator[i]), field.times(factor, F::load(locator[i - 1]))));
      F::store(locator[1], field.sub(F::load(locator[1]), point));
    });
    return degree;
  }

  // A copy of the locator with zeros below it, so that multiplying by z only moves a pointer down.
  CC_INLINE Strided<T> start_previous(u32 degree, u32 longest) const {
    const Strided<T> locator = memory.locator(), padded = memory.previous_locator();
    const Strided<T> previous = padded.from(lines.run.length);
    for (u32 i = 0; i < lines.run.length + longest + 2; ++i) F::store(padded[i], F::splat(0));
    for (u32 i = 0; i <= degree; ++i) F::store(previous[i], F::load(locator[i]));
    for (u32 i = degree + 1; i <= longest + 1; ++i) F::store(locator[i], F::splat(0));
    return previous;
  }

  // locator -= multiple * previous. In the lanes that are `replaced`, the old locator becomes the previous one.
  CC_INLINE void cancel(V multiple, Strided<T> previous, Mask replaced, u32 degree, u32 previous_degree) const {
    const Strided<T> locator = memory.locator();
    const typename F::Factor factor = f.factor(multiple);
    F::store(previous[0], keep(replaced, F::splat(1)));
    for (u32 i = 1; i <= previous_degree; ++i) {
      const V current = F::load(locator[i]), earlier = F::load(previous[i]);
      if (i <= degree) F::store(locator[i], f.sub(current, f.times(factor, earlier)));
      F::store(previous[i], select(replaced, current, earlier));
    }
  }
};
