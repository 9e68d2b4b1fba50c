// Decodes one line in each lane from L syndromes at consecutive points: e errors and f erasures
// whenever 2e + f <= L. Lanes never branch apart; they select under masks.
#pragma once
#include "linear/sums.h"

// A position is erased where its mark reaches the threshold. `at` is null for no erasures.
template <class T>
struct Marks {
  Strided<T> values;
  u32 threshold;
  u32 period;  // 1 when every lane reads the same mark
};

template <class T>
struct Lines {
  Run run;
  Strided<T> syndromes;
  Marks<T> marks;
  Strided<T> received;
  Strided<T> decoded;  // where it is `received` itself, a line that fails may be left spoilt
  u32 length;
  bool over_symbols;         // refuse error values outside the symbol field
  const LineTables* tables;  // may be null
};

CC_INLINE const LineTables* if_filled(const LineTables& tables) { return tables.powers.size ? &tables : nullptr; }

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

  Strided<T> locator, spare, sums, roots;

  template <class Team>
  CC_INLINE LineDecoder(const Team& team, Arena& arena, u32 most_syndromes, u32 most_lanes) {
    const u32 slots = team.slots(most_lanes);
    locator = {arena.take<T>(u64(most_syndromes + 2) * slots) + team.slot(), i32(slots)};
    spare = {arena.take<T>(u64(2 * most_syndromes + 3) * slots) + team.slot(), i32(slots)};
    sums = {arena.take<T>((chunk + 1) * slots) + team.slot(), i32(slots)};
    roots = {arena.take<T>(u64(2 * most_syndromes) * slots) + team.slot(), i32(slots)};
  }

  // Corrects `decoded`, which starts out as `received`, in the wanted lanes whose line decodes.
  CC_OUTLINE Outcome decode(const F& field, const Lines<T> lines, Mask wanted) const {
    const F f = field;
    const V zero = F::splat(0), limit = F::splat(lines.run.length);
    Outcome outcome{wanted, zero, zero, zero};
    u32 degree = 0;  // no lane that can still succeed has a longer locator
    F::store(locator[0], F::splat(1));
    if (lines.marks.values.at) {
      outcome.erased = count_erasures(lines, wanted);
      outcome.ok = wanted & (outcome.erased <= limit);
      degree = locate_erasures(f, lines, outcome.ok, keep(outcome.ok, outcome.erased));
    }
    const V erased = keep(outcome.ok, outcome.erased);
    // With binary errors at the points b, b^2, b^3 and so on, every value is one and every other discrepancy zero.
    const bool flips = lines.over_symbols && f.tables.subfield == 2 && lines.run.first == lines.run.step && !degree;
    const V length = berlekamp_massey(f, lines, outcome.ok, erased, flips, degree);
    outcome.errors = length - erased;
    outcome.ok = outcome.ok & (outcome.errors <= limit - length);
    while (degree && !any(outcome.ok & (length >= F::splat(degree)))) --degree;

    if (degree) {
      const Mask searched = outcome.ok;
      outcome.ok = searched & (find_roots(f, lines, degree, searched, flips) == length);
      if (flips) restore(lines, searched & !outcome.ok);
      outcome.changed = flips ? length : correct(f, lines, length, degree, outcome.ok);
    }
    return outcome;
  }

  static CC_INLINE void restore(const Lines<T>& lines, Mask wanted) {
    const Strided<T> received = lines.received, decoded = lines.decoded;
    if (decoded.at == received.at || !any(wanted)) return;
    for (u32 j = 0; j < lines.length; ++j)
      F::store(decoded[j], select(wanted, F::load(received[j]), F::load(decoded[j])));
  }

 private:
  static CC_INLINE Mask marked(const Marks<T>& marks, u32 position) {
    return F::spread(marks.values[position], marks.period) >= F::splat(marks.threshold);
  }

  CC_INLINE V count_erasures(const Lines<T>& lines, Mask wanted) const {
    V count = F::splat(0);
    for (u32 j = 0; j < lines.length; ++j) count = counted(count, marked(lines.marks, j));
    return keep(wanted, count);
  }

  // Multiplies the locator by 1 - X z for each erased position X, and returns the highest degree.
  CC_INLINE u32 locate_erasures(const F& f, const Lines<T>& lines, Mask wanted, V erased) const {
    if (!any(erased != F::splat(0))) return 0;
    const Strided<T> lambda = locator;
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
  CC_INLINE V convolve(const F& f, Strided<T> syndromes, u32 index, u32 degree) const {
    const Strided<T> earlier = syndromes.from(index).every(-1);
    return f.add(F::load(earlier[0]), dot(f, locator.from(1), earlier.from(1), lesser(degree, index)));
  }

  // Returns each lane's length. A lane with f erasures joins in at syndrome f.
  CC_INLINE V berlekamp_massey(const F& f, const Lines<T>& lines, Mask wanted, V erased, bool flips,
                               u32& degree) const {
    const u32 count = lines.run.length, most_erased = degree, longest = (count + most_erased) >> 1;
    const V zero = F::splat(0), one = F::splat(1);
    const Strided<T> lambda = locator;
    // Multiplying the previous locator by z moves its window down by one.
    Strided<T> previous = spare.from(count);
    for (u32 i = 0; i < count + longest + 2; ++i) F::store(spare[i], zero);
    for (u32 i = 0; i <= degree; ++i) F::store(previous[i], F::load(lambda[i]));
    for (u32 i = degree + 1; i <= longest + 1; ++i) F::store(lambda[i], zero);

    V length = erased, previous_inverse = one;
    for (u32 r = 0; r < count; ++r) {
      previous.at -= previous.stride;
      if (flips && r % 2) continue;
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

  // Chien's search, which returns the number of roots. It flips the bits there, or else lists their positions.
  CC_INLINE V find_roots(const F& f, const Lines<T>& lines, u32 degree, Mask wanted, bool flips) const {
    const u32 back = f.exponents.negate(lines.run.step), length = lines.length;
    const V zero = F::splat(0), one = F::splat(1), minus_one = f.neg(one);
    const Strided<T> values = sums, decoded = lines.decoded;
    T* const counts = values[chunk];
    F::store(counts, zero);
    PowerWeights weights{nullptr, 0, back, 0, back};
    for (u32 start = 0; start < length; start += chunk) {
      const u32 count = lesser(chunk, length - start);
      const Sums<T> terms{locator.from(1), degree, values, count, F::width, false};
      if (F::width > 1 && lines.tables) {
        weighted_sums(f, terms, MatrixWeights{lines.tables->powers.data() + start, length});
      } else {
        weighted_sums(f, terms, weights);
        weights.seek(f.exponents, chunk);
      }
      if (flips) {
        for (u32 k = 0; k < count; ++k) {
          const Mask root = wanted & (F::load(values[k]) == minus_one);
          F::store(decoded[start + k], F::load(decoded[start + k]) ^ keep(root, one));
          F::store(counts, counted(F::load(counts), root));
        }
        continue;
      }
      for (u32 first = 0; first < count; first += 8) {
        V found = zero;
        for (u32 k = lesser(8, count - first); k--;)
          found = counted(found + found, F::load(values[first + k]) == minus_one);
        list_roots(keep(wanted, found), start + first);
      }
    }
    return F::load(counts);
  }

  // Bit k of a lane stands for position start + k. Each round takes every lane's lowest bit.
  CC_INLINE void list_roots(V found, u32 start) const {
    const Strided<T> listed = roots;
    T *const counts = sums[chunk], *const bits = sums[0];
    for (; any(found != F::splat(0)); found = found & (found - F::splat(1))) {
      F::store(bits, found);
      F::for_each(found != F::splat(0),
                  [&](u32 lane) { listed[counts[lane]++][lane] = T(start + lowest_bit(bits[lane])); });
    }
  }

  // alpha^(position * step) in each wanted lane. The plan may have them in one row of a table.
  CC_INLINE V power_at(const F& f, const Lines<T>& lines, const T* positions, Mask wanted, u32 step, u32 row) const {
    if (!step) return F::splat(1);
    if (F::width > 1 && lines.tables) {
      return F::lookup(lines.tables->points.template data<T>() + row * lines.length, lines.length, F::load(positions));
    }
    const auto s = f.scalar();
    T* const powers = sums[0];
    F::store(powers, F::splat(0));
    F::for_each(wanted, [&](u32 lane) { powers[lane] = T(s.power(f.exponents.product(positions[lane], step))); });
    return F::load(powers);
  }

  static CC_INLINE V horner(const F& f, Strided<T> coefficients, u32 count, V point) {
    V value = F::load(coefficients[--count]);
    if (!count) return value;
    const typename F::Factor factor = f.factor(point);
    while (count--) value = f.add(f.times(factor, value), F::load(coefficients[count]));
    return value;
  }

  // Forney's formula at each lane's k-th root at once: the error is -evaluator(z) / locator'(z)
  // times z^(first / step - 1). Returns how many symbols it changed.
  CC_INLINE V correct(const F& f, const Lines<T>& lines, V length, u32 degree, Mask& ok) const {
    const V zero = F::splat(0);
    while (degree && !any(ok & (length >= F::splat(degree)))) --degree;
    const Strided<T> evaluator = spare, derivative = spare.from(degree), listed = roots, decoded = lines.decoded;
    const u32 growth = f.exponents.add(lines.run.step, f.exponents.negate(lines.run.first));
    V multiple = zero, changed = zero;
    for (u32 i = 0; i < degree; ++i) {
      F::store(evaluator[i], convolve(f, lines.syndromes, i, degree));
      multiple = f.add(multiple, F::splat(1));
      if (!F::binary) F::store(derivative[i], f.mul(multiple, F::load(locator[i + 1])));
    }
    for (u32 k = 0; k < degree; ++k) {
      const Mask listing = length > F::splat(k);
      const V z = power_at(f, lines, listed[k], ok & listing, f.exponents.negate(lines.run.step), 0);
      const V factor = power_at(f, lines, listed[k], ok & listing, growth, 1);
      // In characteristic 2 the derivative has only even powers.
      const V slope = F::binary ? horner(f, locator.from(1).every(2), (degree + 1) / 2, degree > 2 ? f.mul(z, z) : z)
                                : horner(f, derivative, degree, z);
      const V correction = f.mul(f.mul(horner(f, evaluator, degree, z), factor), f.inverse(slope));
      if (lines.over_symbols) ok = ok & !(listing & (f.conjugate(correction) != correction));
      changed = counted(changed, listing & (correction != zero));
      F::store(listed[degree + k], correction);
    }
    const auto s = f.scalar();
    for (u32 k = 0; k < degree; ++k) {
      const T *positions = listed[k], *corrections = listed[degree + k];
      F::for_each(ok & (length > F::splat(k)), [&](u32 lane) {
        T& symbol = decoded[positions[lane]][lane];
        symbol = T(s.add(symbol, corrections[lane]));
      });
    }
    return changed;
  }
};
