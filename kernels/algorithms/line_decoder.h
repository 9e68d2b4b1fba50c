// Decodes one line in each lane from L syndromes at consecutive points: e errors and f erasures
// whenever 2e + f <= L. Lanes never branch apart; they select under masks.
#pragma once
#include "algorithms/sums.h"

// A position is erased where its mark reaches the threshold. `at` is null for no erasures.
template <class T>
struct Marks {
  Strip<T> strip;
  u32 threshold;
  u32 period;  // 1 when every lane reads the same mark
};

template <class T>
struct Lines {
  Run run;
  Strip<T> syndromes;
  Marks<T> marks;
  Strip<T> received;
  Strip<T> decoded;  // where it is `received` itself, a line that fails is left spoilt
  u32 length;
  u32 live;
  bool over_symbols;  // refuse error values outside the symbol field
};

template <class F>
struct LineDecoder {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;
  static constexpr u32 chunk = F::width == 1 ? 4 : 16;  // positions searched for roots at a time

  struct Outcome {
    Mask ok;
    V errors, erased, changed;
  };

  Strip<T> locator, spare, values;

  template <class Team>
  CC_INLINE LineDecoder(const Team& team, Arena& arena, u32 most_syndromes, u32 most_lanes) {
    const u32 slots = team.slots(most_lanes);
    locator = {arena.take<T>(u64(most_syndromes + 2) * slots) + team.slot(), i32(slots)};
    spare = {arena.take<T>(u64(2 * most_syndromes + 3) * slots) + team.slot(), i32(slots)};
    values = {arena.take<T>(3 * chunk * slots) + team.slot(), i32(slots)};
  }

  // Writes `decoded` in the wanted lanes alone; a line that fails is written as received.
  CC_OUTLINE Outcome decode(const F& field, const Lines<T> lines, Mask wanted) const {
    const F f = field;
    const V zero = F::splat(0), limit = F::splat(lines.run.length);
    Outcome outcome{wanted, zero, zero, zero};
    u32 degree = 0;  // no lane that can still succeed has a longer locator
    F::store(locator[0], F::splat(1));
    if (lines.marks.strip.at) {
      outcome.erased = count_erasures(lines, wanted);
      outcome.ok = wanted & (outcome.erased <= limit);
      degree = locate_erasures(f, lines, outcome.ok, keep(outcome.ok, outcome.erased));
    }
    const V erased = keep(outcome.ok, outcome.erased);
    const V length = berlekamp_massey(f, lines, outcome.ok, erased, degree);
    outcome.errors = length - erased;
    outcome.ok = outcome.ok & (outcome.errors <= limit - length);
    while (degree && !any(outcome.ok & (length >= F::splat(degree)))) --degree;

    Mask restored = wanted;
    if (degree) {
      correct(f, lines, length, degree, wanted, outcome);
      restored = wanted & !outcome.ok;
    }
    if (lines.decoded.at != lines.received.at && any(restored)) {
      for (u32 j = 0; j < lines.length; ++j) {
        F::store(lines.decoded[j], select(restored, F::load(lines.received[j]), F::load(lines.decoded[j])), lines.live);
      }
    }
    return outcome;
  }

 private:
  static CC_INLINE Mask marked(const Marks<T>& marks, u32 position) {
    return F::spread(marks.strip[position], marks.period) >= F::splat(marks.threshold);
  }

  CC_INLINE V count_erasures(const Lines<T>& lines, Mask wanted) const {
    V count = F::splat(0);
    for (u32 j = 0; j < lines.length; ++j) count = counted(count, marked(lines.marks, j));
    return keep(wanted, count);
  }

  // Multiplies the locator by 1 - X z for each erased position X, and returns the highest degree.
  CC_INLINE u32 locate_erasures(const F& f, const Lines<T>& lines, Mask wanted, V erased) const {
    if (!any(erased != F::splat(0))) return 0;
    const Strip<T> lambda = locator;
    u32 degree = 0, minus_x = f.tables.log_minus_one;
    V seen = F::splat(0);
    for (u32 j = 0; j < lines.length; ++j, minus_x = f.exponents.add(minus_x, lines.run.step)) {
      const Mask here = wanted & marked(lines.marks, j);
      if (!any(here)) continue;
      seen = counted(seen, here);
      if (any(seen > F::splat(degree))) F::store(lambda[++degree], F::splat(0));
      for (u32 i = degree; i; --i) {
        const auto lower = f.prepare(keep(here, F::load(lambda[i - 1])));
        F::store(lambda[i], f.finish(f.madd(f.begin(F::load(lambda[i])), lower, minus_x)));
      }
    }
    return degree;
  }

  // The discrepancy: coefficient `index` of the locator times the syndromes.
  CC_INLINE V convolve(const F& f, Strip<T> syndromes, u32 index, u32 degree) const {
    V sum = F::load(syndromes[index]);
    for (u32 i = lesser(degree, index); i; --i) {
      sum = f.add(sum, f.mul(F::load(locator[i]), F::load(syndromes[index - i])));
    }
    return sum;
  }

  // Returns each lane's length. A lane with f erasures joins in at syndrome f.
  CC_INLINE V berlekamp_massey(const F& f, const Lines<T>& lines, Mask wanted, V erased, u32& degree) const {
    const u32 count = lines.run.length, most_erased = degree, longest = (count + most_erased) >> 1;
    const V zero = F::splat(0), one = F::splat(1);
    const Strip<T> lambda = locator;
    // Multiplying the previous locator by z moves its window down by one.
    Strip<T> previous = spare.from(count);
    for (u32 i = 0; i < count + longest + 2; ++i) F::store(spare[i], zero);
    for (u32 i = 0; i <= degree; ++i) F::store(previous[i], F::load(lambda[i]));
    for (u32 i = degree + 1; i <= longest + 1; ++i) F::store(lambda[i], zero);

    V length = erased, previous_inverse = one;
    for (u32 r = 0; r < count; ++r) {
      previous.at -= previous.stride;
      const Mask waiting = erased > F::splat(r);
      const V discrepancy = keep(wanted & !waiting, convolve(f, lines.syndromes, r, degree));
      const Mask wrong = discrepancy != zero;
      if (!any(wrong | waiting)) continue;
      const V errors = length - erased;
      const Mask grows = wrong & (errors <= F::splat(r) - length);
      length = select(grows, F::splat(r + 1) - errors, length);
      while (degree < longest && any(length > F::splat(degree))) ++degree;

      const typename F::Factor step = f.factor(f.mul(discrepancy, previous_inverse));
      const Mask swaps = grows | waiting;
      const u32 last = degree + (r < most_erased);
      F::store(previous[0], keep(swaps, one));
      for (u32 i = 1; i <= last; ++i) {
        const V current = F::load(lambda[i]), earlier = F::load(previous[i]);
        if (i <= degree) F::store(lambda[i], f.sub(current, f.times(step, earlier)));
        F::store(previous[i], select(swaps, current, earlier));
      }
      if (any(grows)) previous_inverse = select(grows, f.inverse(discrepancy), previous_inverse);
    }
    return length;
  }

  // Chien's search and Forney's formula. With X a root's position, the error there is
  // -evaluator(1/X) / slope(1/X), where slope(z) = z * locator'(z), scaled by the run's first point.
  CC_INLINE void correct(const F& f, const Lines<T>& lines, V length, u32 degree, Mask wanted, Outcome& outcome) const {
    const Divider& exponents = f.exponents;
    const V zero = F::splat(0);
    const Strip<T> evaluator = spare, derivative = spare.from(degree);
    const Strip<T> sums = values, slopes = values.from(chunk), numerators = values.from(2 * chunk);
    for (u32 i = 0; i < degree; ++i) F::store(evaluator[i], convolve(f, lines.syndromes, i, degree));
    if (!F::binary) {
      V multiple = zero;
      for (u32 i = 0; i < degree; ++i) {
        multiple = f.add(multiple, F::splat(1));
        F::store(derivative[i], f.mul(multiple, F::load(locator[i + 1])));
      }
    }

    // In characteristic 2 the slope is the locator's odd half, so only the even half is added.
    const u32 back = exponents.negate(lines.run.step);
    const u32 stride = F::binary ? exponents.add(back, back) : back;
    const Strip<T> sum_terms = locator.every(F::binary ? 2 : 1);
    const Strip<T> slope_terms = F::binary ? locator.from(1).every(2) : derivative;
    const u32 sum_count = F::binary ? degree / 2 + 1 : degree + 1, slope_count = F::binary ? (degree + 1) / 2 : degree;
    PowerWeights sum_weights{nullptr, 0, 0, 0, stride}, slope_weights{nullptr, 0, back, 0, stride};
    PowerWeights numerator_weights{nullptr, 0, exponents.negate(lines.run.first), 0, back};
    const bool bits = lines.over_symbols && f.tables.subfield == 2;
    const bool tested = lines.over_symbols && !bits && f.tables.frobenius.size;

    V roots = zero, changed = zero;
    Mask ok = outcome.ok;
    for (u32 start = 0; start < lines.length; start += chunk) {
      const u32 count = lesser(chunk, lines.length - start);
      weighted_sums(f, {sum_terms, sum_count, sums, count, F::width, false}, sum_weights);
      weighted_sums(f, {slope_terms, slope_count, slopes, count, F::width, false}, slope_weights);
      bool have_numerators = false;
      for (u32 k = 0; k < count; ++k) {
        const V slope = F::load(slopes[k]);
        const Mask root = ok & (F::load(sums[k]) == (F::binary ? slope : zero));
        V symbol = F::load(lines.received[start + k]);
        if (any(root)) {
          if (!have_numerators) weighted_sums(f, {evaluator, degree, numerators, count, F::width, false}, numerator_weights);
          have_numerators = true;
          const V numerator = F::load(numerators[k]);
          V correction;
          if (bits) {  // the quotient must be 0 or 1, so compare instead of dividing
            const Mask flips = root & (numerator != zero);
            ok = ok & !(flips & (numerator != slope));
            correction = keep(flips, F::splat(1));
          } else {
            correction = f.quotient(root, numerator, slope);
            if (tested) ok = ok & (f.conjugate(correction) == correction);
          }
          roots = counted(roots, root);
          changed = counted(changed, correction != zero);
          symbol = f.add(symbol, correction);
        }
        T* target = lines.decoded[start + k];
        F::store(target, select(wanted, symbol, F::load(target)), lines.live);
      }
      sum_weights.seek(exponents, chunk);
      slope_weights.seek(exponents, chunk);
      numerator_weights.seek(exponents, chunk);
    }
    outcome.ok = ok & (roots == length);
    outcome.changed = changed;
  }
};
