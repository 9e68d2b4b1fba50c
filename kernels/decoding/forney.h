// The values of the errors, by Forney's formula. All lanes work on their k-th root at once.
//
// 1. The evaluator is the locator times the syndromes, cut off at the locator's degree.
// 2. At a root z, the error is -evaluator(z) / locator'(z) times z^(first / step - 1).
// 3. Subtract the errors from the line.
//
// Forney, "On decoding BCH codes", 1965.
#pragma once
#include "decoding/lines.h"

template <class F>
struct Forney {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;
  const F& f;
  const Lines<T>& lines;
  const LineMemory<F>& memory;

  // Returns how many symbols it changed. A lane leaves `ok` if a value is refused, and its line stays as it was.
  CC_INLINE V correct(V length, u32 degree, Mask& ok) const {
    find_evaluator_and_derivative(degree);
    V changed = F::splat(0);
    for (u32 k = 0; k < degree; ++k) {
      CC_ALLOW_STOP_IF_LONG(degree);
      const Mask listed = length > F::splat(k);
      const V correction = correction_at(memory.error_positions()[k], ok & listed, degree);
      if (lines.over_symbols) ok = ok & !(listed & (f.conjugate(correction) != correction));
      changed = counted(changed, listed & (correction != F::splat(0)));
      F::store(memory.corrections(degree)[k], correction);
    }
    if (only_lists<F>(lines)) return changed;
    is_short<F>(lines) ? add_at_every_position(ok, length, degree) : add_corrections(ok, length, degree);
    return changed;
  }

 private:
  // Step 1. In characteristic 2 the derivative is the locator's odd coefficients, and is read in place.
  CC_INLINE void find_evaluator_and_derivative(u32 degree) const {
    const Strided<T> locator = memory.locator(), evaluator = memory.evaluator(), derivative = memory.derivative(degree);
    V multiple = F::splat(0);
    for (u32 i = 0; i < degree; ++i) {
      CC_ALLOW_STOP_IF_LONG(degree);
      F::store(evaluator[i], locator_times_syndromes(f, locator, lines.syndromes, i, degree));
      multiple = f.add(multiple, F::splat(1));
      if (!F::binary) F::store(derivative[i], f.mul(multiple, F::load(locator[i + 1])));
    }
  }

  // Step 2: minus the error.
  CC_INLINE V correction_at(const T* positions, Mask wanted, u32 degree) const {
    const u32 factor_step = f.exponents.add(lines.run.step, f.exponents.negate(lines.run.first));
    const V z = power_at(positions, wanted, f.exponents.negate(lines.run.step), ROOTS);
    const V slope = F::binary
                        ? horner(memory.locator().from(1).every(2), (degree + 1) / 2, degree > 2 ? f.mul(z, z) : z)
                        : horner(memory.derivative(degree), degree, z);
    const V quotient = f.mul(horner(memory.evaluator(), degree, z), f.inverse(slope));
    return factor_step ? f.mul(quotient, power_at(positions, wanted, factor_step, FACTORS)) : quotient;
  }

  // Step 3.
  CC_INLINE void add_corrections(Mask ok, V length, u32 degree) const {
    const auto s = f.scalar();
    const Strided<T> decoded = lines.decoded;
    for (u32 k = 0; k < degree; ++k) {
      const T *positions = memory.error_positions()[k], *corrections = memory.corrections(degree)[k];
      F::for_each(ok & (length > F::splat(k)), [&](u32 lane) {
        T& symbol = decoded[positions[lane]][lane];
        symbol = T(s.add(symbol, corrections[lane]));
      });
    }
  }

  CC_INLINE void add_at_every_position(Mask ok, V length, u32 degree) const {
    const Strided<T> decoded = lines.decoded;
    const u32 count = lines.length;
    for (u32 k = 0; k < degree; ++k) {
      const V correction = keep(ok & (length > F::splat(k)), F::load(memory.corrections(degree)[k]));
      V distance = F::load(memory.error_positions()[k]);
      for (u32 j = 0; j < count; ++j, distance = distance - F::splat(1))
        F::store(decoded[j], f.add(F::load(decoded[j]), keep(distance == F::splat(0), correction)));
    }
  }

  // alpha^(position * step) in each wanted lane.
  CC_INLINE V power_at(const T* positions, Mask wanted, u32 step, TabledRow row) const {
    if (F::width > 1 && lines.tables) return F::lookup(lines.tabled(row), lines.length, F::load(positions));
    const auto s = f.scalar();
    T* const powers = memory.single_lanes();
    F::store(powers, F::splat(0));
    F::for_each(wanted, [&](u32 lane) { powers[lane] = T(s.power(f.exponents.product(positions[lane], step))); });
    return F::load(powers);
  }

  CC_INLINE V horner(Strided<T> coefficients, u32 count, V point) const {
    V value = F::load(coefficients[--count]);
    if (!count) return value;
    const typename F::Factor factor = f.factor(point);
    while (count--) value = f.add(f.times(factor, value), F::load(coefficients[count]));
    return value;
  }
};
