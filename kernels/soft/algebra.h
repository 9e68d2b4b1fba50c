// Decodes one test word from its syndrome, where there are too many syndromes to list. One thread does all of it.
//
// What Berlekamp and Massey, Chien and Forney find is taken only if it has the whole of that syndrome.
#pragma once
#include "core/job.h"
#include "rules/berlekamp_massey.h"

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
        terms(memory),
        term_logs(memory.from(lines.radius + 1)),
        spare_logs(memory.from(2 * lines.radius + 2)) {}

  // Fills in the `places` as a table of patterns would. The syndrome is used up.
  CC_OUTLINE void decode(Strided<u16> its_syndrome, Strided<u16> places) {
    syndrome = its_syndrome, used = symbols = 0;
    locator().reset();
    const u32 degree = locator().berlekamp_massey(2 * lines.radius, 0);
    if (degree <= lines.radius) take_errors(degree, places);
    if (algebra.border != NONE && symbols < lines.radius) take(algebra.border, *syndrome[algebra.run.length], places);
    u32 left = 0;
    for (u32 part = 0; part < lines.parts; ++part) left |= *syndrome[part];
    for (u32 slot = left ? 0 : used; slot < lines.slots; ++slot) *places[slot] = u16(lines.length);
    if (left) *places[0] = u16(lines.length + 1);
  }

 private:
  friend struct Locator<TestWordDecoder>;
  CC_INLINE u32 zero_log() const { return group; }
  CC_INLINE u32 log(u32 element) const { return logs[element]; }
  CC_INLINE u32 product(u32 a, u32 b) const { return greater(a, b) == group ? 0 : powers[added(a, b)]; }
  CC_INLINE u32 quotient_log(u32 a, u32 b) const { return added(a, inverted(b)); }
  CC_INLINE u32 syndrome_log(u32 index) const { return logs[*syndrome[index]]; }
  CC_INLINE u16& term(u32 index) const { return *terms[index]; }
  CC_INLINE u16& term_log(u32 index) const { return *term_logs[index]; }
  CC_INLINE u16& previous_log(u32 index) const { return *spare_logs[index]; }

  CC_INLINE Locator<TestWordDecoder> locator() const { return {*this, lines.radius}; }
  CC_INLINE u32 added(u32 a, u32 b) const { return lesser(a + b, a + b - group); }
  CC_INLINE u32 inverted(u32 exponent) const { return added(group - exponent, 0); }

  // The sum of every `step`-th term from the first on, at alpha^point. The terms are given by their logs.
  CC_INLINE u32 value_at(Strided<u16> of_terms, u32 first, u32 count, u32 step, u32 point) const {
    const u32 stride = step == 1 ? point : added(point, point);
    u32 sum = 0;
    for (u32 index = first, exponent = first ? point : 0; index < count;
         index += step, exponent = added(exponent, stride))
      sum ^= product(*of_terms[index], exponent);
    return sum;
  }

  CC_INLINE void take_errors(u32 degree, Strided<u16> places) {
    for (u32 index = 0; index < degree; ++index) *spare_logs[index] = logs[locator().times_syndromes(index, index)];
    const u32 step = inverted(algebra.run.step), factor_step = inverted(algebra.run.first);
    for (u32 place = 0, point = 0, factor = 0; place < algebra.base_length && symbols < degree; ++place) {
      const u32 slope = value_at(term_logs, 1, degree + 1, 2, point);
      if (slope && slope == value_at(term_logs, 0, degree + 1, 2, point)) {
        const u32 error = product(logs[value_at(spare_logs, 0, degree, 1, point)], quotient_log(factor, logs[slope]));
        take(algebra.base_start + place, error, places);
      }
      point = added(point, step), factor = added(factor, factor_step);
    }
  }

  CC_INLINE void take(u32 place, u32 error, Strided<u16> places) {
    ++symbols;
    for (u32 bits = algebra.symbols[error]; bits; bits &= bits - 1) {
      const u32 bit = (place + 1) * symbol_bits - 1 - lowest_bit(bits);
      *places[used++] = u16(bit);
      for (u32 part = 0; part < lines.parts; ++part) *syndrome[part] ^= lines.syndromes[bit * lines.parts + part];
    }
  }

  const SoftLines& lines;
  const Algebra& algebra;
  const u32 symbol_bits, group;
  const u16 *const logs, *const powers;
  const Strided<u16> terms, term_logs, spare_logs;  // the last holds the previous locator, and then the evaluator
  Strided<u16> syndrome{};
  u32 used = 0, symbols = 0;
};
