// Decodes one test word from its syndrome, where there are too many syndromes to list. One thread does all of it.
//
// What Berlekamp and Massey, Chien and Forney find is taken only if it has the whole of that syndrome.
#pragma once
#include "core/job.h"

class TestWordDecoder {
 public:
  static CC_INLINE u32 entries_for(const SoftLines& lines) { return 3 * (lines.radius + 1); }

  CC_INLINE TestWordDecoder(const SoftLines& lines, u32 symbol_bits, Strided<u16> memory)
      : lines(lines),
        algebra(lines.algebra),
        symbol_bits(symbol_bits),
        group(algebra.order - 1),
        logs(algebra.logs.data()),
        powers(algebra.powers.data()),
        locator(memory),
        previous(memory.from(lines.radius + 1)),
        spare(memory.from(2 * lines.radius + 2)) {}

  // Fills in the `places` as a table of patterns would. The syndrome is used up.
  CC_OUTLINE void decode(Strided<u16> syndrome, Strided<u16> places) {
    used = symbols = 0;
    const u32 degree = find_locator(syndrome);
    if (degree <= lines.radius) take_errors(syndrome, degree, places);
    if (algebra.border != NONE && symbols < lines.radius)
      take(algebra.border, *syndrome[algebra.run.length], syndrome, places);
    u32 left = 0;
    for (u32 limb = 0; limb < lines.limbs; ++limb) left |= *syndrome[limb];
    for (u32 slot = left ? 0 : used; slot < lines.slots; ++slot) *places[slot] = u16(lines.length);
    if (left) *places[0] = u16(lines.length + 1);
  }

 private:
  CC_INLINE u32 added(u32 a, u32 b) const { return lesser(a + b, a + b - group); }
  CC_INLINE u32 scaled(u32 element, u32 exponent) const { return element ? powers[added(logs[element], exponent)] : 0; }
  CC_INLINE u32 product(u32 a, u32 b) const { return b ? scaled(a, logs[b]) : 0; }
  CC_INLINE u32 inverted(u32 exponent) const { return added(group - exponent, 0); }

  CC_INLINE u32 coefficient(Strided<u16> syndrome, u32 power, u32 degree) const {
    u32 sum = 0;
    for (u32 index = 0; index <= degree; ++index) sum ^= product(*locator[index], *syndrome[power - index]);
    return sum;
  }

  // Returns its length, which is past the radius if it fails.
  CC_INLINE u32 find_locator(Strided<u16> syndrome) const {
    const u32 radius = lines.radius;
    for (u32 index = 0; index <= radius; ++index) *locator[index] = *previous[index] = index == 0;
    u32 degree = 0, earlier_log = 0;
    for (u32 round = 0; round < 2 * radius && degree <= radius; ++round) {
      const u32 discrepancy = coefficient(syndrome, round, degree);
      const u32 factor = discrepancy ? added(logs[discrepancy], inverted(earlier_log)) : 0;
      const bool grows = discrepancy && 2 * degree <= round;
      for (u32 index = radius; index; --index) {
        const u16 shifted = *previous[index - 1];
        *previous[index] = grows ? *locator[index] : shifted;
        if (discrepancy) *locator[index] ^= u16(scaled(shifted, factor));
      }
      *previous[0] = grows;
      if (grows) degree = round + 1 - degree, earlier_log = logs[discrepancy];
    }
    return degree;
  }

  // The sum of every `step`-th term from the first on, at alpha^point.
  CC_INLINE u32 value_at(Strided<u16> terms, u32 first, u32 count, u32 step, u32 point) const {
    const u32 stride = step == 1 ? point : added(point, point);
    u32 sum = 0;
    for (u32 index = first, exponent = first ? point : 0; index < count;
         index += step, exponent = added(exponent, stride))
      sum ^= scaled(*terms[index], exponent);
    return sum;
  }

  CC_INLINE void take_errors(Strided<u16> syndrome, u32 degree, Strided<u16> places) {
    for (u32 index = 0; index < degree; ++index) *spare[index] = u16(coefficient(syndrome, index, index));
    const u32 step = inverted(algebra.run.step), factor_step = inverted(algebra.run.first);
    for (u32 place = 0, point = 0, factor = 0; place < algebra.base_length && symbols < degree; ++place) {
      const u32 slope = value_at(locator, 1, degree + 1, 2, point);
      if (slope && slope == value_at(locator, 0, degree + 1, 2, point)) {
        const u32 error = scaled(value_at(spare, 0, degree, 1, point), added(factor, inverted(logs[slope])));
        take(algebra.base_start + place, error, syndrome, places);
      }
      point = added(point, step), factor = added(factor, factor_step);
    }
  }

  CC_INLINE void take(u32 place, u32 error, Strided<u16> syndrome, Strided<u16> places) {
    ++symbols;
    for (u32 bits = algebra.symbols[error]; bits; bits &= bits - 1) {
      const u32 bit = (place + 1) * symbol_bits - 1 - lowest_bit(bits);
      *places[used++] = u16(bit);
      for (u32 limb = 0; limb < lines.limbs; ++limb) *syndrome[limb] ^= lines.syndromes[bit * lines.limbs + limb];
    }
  }

  const SoftLines& lines;
  const Algebra& algebra;
  const u32 symbol_bits, group;
  const u16 *const logs, *const powers;
  const Strided<u16> locator, previous, spare;
  u32 used = 0, symbols = 0;
};
