// The line decoder, with a line to a thread: e errors and f erasures from L syndromes, whenever 2e + f <= L.
//
// `Lines` describes a kind of line:
//   LENGTH        its symbols, without a border
//   START, BORDER where those start in an extended line, and its border; otherwise 0 and NONE
//   HAS_COSET     whether the point 1 comes before the run, as decoding/line_decoder.h uses it
//   FIRST, STEP   syndrome k is the line's value at alpha^(FIRST + k * STEP)
//   SYNDROMES     the greatest L
//   ROOTS         the greatest e + f, and at least 1
//   IS_FINAL      whether the first errors that are found are taken, so that the syndromes are not needed again
#pragma once
#include "rules/berlekamp_massey.h"
#include "rules/status.h"
#include "specialised/logarithms.h"
#include "specialised/reading.h"

template <class Lines>
constexpr bool IS_EXTENDED = Lines::BORDER != NONE;
template <class Lines>
constexpr u32 WHOLE_LENGTH = Lines::LENGTH + IS_EXTENDED<Lines>;
template <class Lines>
constexpr u32 COST_LIMIT = Lines::SYNDROMES + Lines::HAS_COSET;

// What an element at a position of the whole line adds to a syndrome.
template <class Lines>
CC_INLINE u32 term_of_syndrome(const Logarithms& field, u32 index, u32 position, u32 element) {
  if (IS_EXTENDED<Lines> && position == Lines::BORDER) return 0;
  return field.scaled(element, (Lines::FIRST + index * Lines::STEP) % GROUP * (position - Lines::START) % GROUP);
}

[[maybe_unused]] constexpr u32 TERMS_AT_ONCE = sizeof(Element);  // wide ones gain by sharing their addresses

// Entry i takes a polynomial's term i at one point to that term at the next points, a step apart.
template <class Lines>
struct Evaluator {
  Multiples<1> advances[GREATER<Lines::SYNDROMES, Lines::ROOTS + 1>];

  // The polynomial's values at the next points. Its terms move on to the last of them.
  template <u32 Limbs>
  CC_INLINE Vector<Limbs> next_values(Element* terms, u32 count) const {
    Vector<Limbs> values;
    const Multiples<1>* advance = advances;
#pragma unroll TERMS_AT_ONCE
    for (Element* const end = terms + count; terms != end; ++terms, ++advance) {
      u32 term = *terms;
      CC_UNROLL
      for (u32 limb = 0; limb < Limbs; ++limb) {
        Vector<1> advanced;
        advance->add_to(advanced, term);
        values.limbs[limb] ^= advanced.limbs[0];
        term = advanced[PER_LIMB - 1];
      }
      *terms = Element(term);
    }
    return values;
  }
};

// One thread's working memory. What shares room is never needed at the same time.
template <class Lines>
struct LineMemory {
  static constexpr u32 L = Lines::SYNDROMES, TERMS = Lines::ROOTS + 1;
  u16 syndrome_logs[COST_LIMIT<Lines>];  // with a coset, the first is that of the sum
  u16 locator_logs[TERMS];
  union {
    Element remainder[L];
    u16 erased[TERMS];
    u16 previous_logs[TERMS];
    u16 found[Lines::IS_FINAL ? TERMS : 2 * TERMS - 1];  // the roots' positions, and then any room for the evaluator
  };
  union {
    Element locator[TERMS];
    Element errors[TERMS];
  };

  CC_INLINE void keep(const typename Divisor<L>::Remainder& limbs) {
    CC_UNROLL
    for (u32 index = 0; index < L; ++index) remainder[index] = limbs[index];
  }
};

template <class Lines>
class LineDecoder {
 public:
  using Memory = LineMemory<Lines>;
  static constexpr u32 LENGTH = Lines::LENGTH, STEP = Lines::STEP, L = Lines::SYNDROMES, ROOTS = Lines::ROOTS;

  u32 erased_in_all = 0;  // of the latest `decode_line`
  u32 roots = 0;          // of the latest line that decoded: its errors, and its erasures unless it was clean

  CC_INLINE LineDecoder(const Logarithms& field, const Evaluator<Lines>& evaluator, Memory& memory)
      : field(field), evaluator(evaluator), memory(memory) {}

  // A root's position counts in the line without its border.
  CC_INLINE u32 position(u32 root) const { return memory.found[root]; }
  CC_INLINE u32 error(u32 root) const { return memory.errors[root]; }

  CC_INLINE void set_syndrome(u32 index, u32 value) {
    memory.syndrome_logs[Lines::HAS_COSET + index] = u16(field.log(value));
    is_clean &= !value;
  }

  // The remainder in memory has the line's syndromes, if it is read as symbols from position `start` on.
  CC_INLINE void set_syndromes_from_remainder(u32 start) {
    visit_values_of_remainder(start,
                              [&](u32 index, u32 log) { memory.syndrome_logs[Lines::HAS_COSET + index] = u16(log); });
    is_clean = false;
  }

  // The same for one in registers, which may be zero.
  CC_INLINE void take_remainder(const typename Divisor<L>::Remainder& remainder, u32 start) {
    if (remainder.is_zero()) return;
    memory.keep(remainder);
    set_syndromes_from_remainder(start);
  }

  // Visits (k, the log of the line's value at point k).
  template <class Visit>
  CC_INLINE void visit_values_of_remainder(u32 start, Visit visit) const {
    constexpr u32 limbs = L > 2 * PER_LIMB ? 4 : PARTS<L, PER_LIMB>, at_once = Vector<limbs>::SIZE;
    scale_terms(memory.remainder, L, (Lines::FIRST + GROUP - STEP) % GROUP,
                [&](u32 index) { return field.log(memory.remainder[index]); });
    u32 shift = start * Lines::FIRST % GROUP;
    const u32 shift_step = start * STEP % GROUP;
    CC_ROLLED
    for (u32 first = 0; first < L; first += at_once) {
      const auto values = evaluator.template next_values<limbs>(memory.remainder, L);
      CC_UNROLL
      for (u32 place = 0; place < lesser(at_once, L); ++place) {
        if (first + place < L)
          visit(first + place, values[place] ? add_exponents(field.log(values[place]), shift) : ZERO_LOG);
        shift = add_exponents(shift, shift_step);
      }
    }
  }

  // Erasures come after the syndromes, and count for one call of `decode`.
  CC_INLINE void erase(u32 position) {
    if (IS_EXTENDED<Lines> && position == Lines::BORDER) {
      is_border_erased = true;
    } else {
      memory.erased[lesser(erasures++, ROOTS)] = u16(position - Lines::START);
    }
  }

  // Returns the cost 2e + f, or `known` + 1 for a failure. `first` stands for FIRST.
  CC_INLINE u32 decode(u32 known, u32 first = Lines::FIRST) {
    const u32 erased = erasures, failure = known + 1;
    erasures = roots = 0;
    if (erased > known) return failure;
    if (is_clean) return erased;
    start_locator(erased);
    const u32 degree = locator().berlekamp_massey(known, erased);
    if (2 * degree > known + erased || find_roots(degree) != degree) return failure;
    find_errors(degree, first);
    roots = degree;
    return 2 * degree - erased;
  }

  // As `decode`, for a line whose errors must be symbols.
  CC_INLINE u32 decode_symbols(u32 known, const Subfield& subfield, u32 first = Lines::FIRST) {
    const u32 cost = decode(known, first);
    bool are_symbols = true;
    if constexpr (HAS_SUBFIELD) {
      CC_ROLLED
      for (u32 root = 0; root < roots; ++root) are_symbols &= subfield.holds(error(root));
    }
    if (!are_symbols) roots = 0;
    return are_symbols ? cost : known + 1;
  }

  // As `decode_symbols` from all its syndromes, for a line that may be extended and whose elements have this `sum`.
  // `erase_all()` erases each of its erasures. Returns the cost, which is past COST_LIMIT for a failure.
  template <class EraseAll>
  CC_INLINE u32 decode_line(const Subfield& subfield, u32 sum, EraseAll erase_all) {
    constexpr u32 limit = COST_LIMIT<Lines>;
    CC_ROLLED
    for (in_coset = false;; in_coset = true) {
      is_border_erased = false;
      erase_all();
      erased_in_all = erasures + is_border_erased;
      u32 cost = decode_symbols(L + in_coset, subfield, in_coset ? 0 : Lines::FIRST);
      if constexpr (!IS_EXTENDED<Lines>) return cost;
      border_error = sum;
      CC_ROLLED
      for (u32 root = 0; root < roots; ++root) border_error ^= error(root);
      cost = cost > L + in_coset ? limit + 1 : cost + (is_border_erased ? 1 : border_error ? 2 : 0);
      if (cost <= limit || !Lines::HAS_COSET || in_coset || is_border_erased || (erased_in_all ^ limit) & 1)
        return cost;
      CC_ROLLED
      for (u32 index = 0; index < L && is_clean; ++index) set_syndrome(index, 0);
      memory.syndrome_logs[0] = u16(field.log(sum)), is_clean = false;
    }
  }

  // Visits (position in the whole line, error) after `decode_line` has succeeded. An erased symbol's error may be 0.
  template <class Visit>
  CC_INLINE void for_errors(Visit visit) const {
    CC_ROLLED
    for (u32 root = 0; root < roots; ++root) visit(Lines::START + position(root), error(root));
    if (IS_EXTENDED<Lines> && border_error) visit(Lines::BORDER, border_error);
  }

  CC_INLINE u32 changes() const {
    u32 count = IS_EXTENDED<Lines> && border_error;
    CC_ROLLED
    for (u32 root = 0; root < roots; ++root) count += error(root) != 0;
    return count;
  }

  // After `decode_line` has returned this cost.
  CC_INLINE Damage damage(u32 cost, bool may_have_erasures) const {
    const u32 errors = (cost - erased_in_all) / 2;
    return {may_have_erasures ? changes() : errors, errors, erased_in_all};
  }

 private:
  friend struct Locator<LineDecoder>;
  static CC_INLINE u32 zero_log() { return ZERO_LOG; }
  CC_INLINE u32 log(u32 element) const { return field.log(element); }
  CC_INLINE u32 product(u32 a, u32 b) const { return field.power(a + b); }
  static CC_INLINE u32 quotient_log(u32 a, u32 b) { return add_exponents(a, negated(b)); }
  CC_INLINE u32 syndrome_log(u32 index) const { return memory.syndrome_logs[(Lines::HAS_COSET && !in_coset) + index]; }
  CC_INLINE Element& term(u32 index) const { return memory.locator[index]; }
  CC_INLINE u16& term_log(u32 index) const { return memory.locator_logs[index]; }
  CC_INLINE u16& previous_log(u32 index) const { return memory.previous_logs[index]; }
  CC_INLINE Locator<LineDecoder> locator() const { return {*this, ROOTS}; }

  // Term i becomes alpha^(log_of(i) + i * exponent).
  template <class LogOf>
  CC_INLINE void scale_terms(Element* terms, u32 count, u32 exponent, LogOf log_of) const {
    CC_ROLLED
    for (u32 index = 0, shift = 0; index < count; ++index, shift = add_exponents(shift, exponent))
      terms[index] = Element(field.power(log_of(index) + shift));
  }

  // The product of 1 + X z over the erased positions X.
  CC_INLINE void start_locator(u32 erased) const {
    locator().reset();
    CC_ROLLED
    for (u32 number = 0; number < erased; ++number) {
      const u32 point = memory.erased[number] * STEP % GROUP;
      CC_ROLLED
      for (u32 index = number + 1; index; --index) locator().add_to_term(index, product(term_log(index - 1), point));
    }
  }

  // Chien's search, from the last position down: that way its points ascend, as those of the syndromes do.
  CC_INLINE u32 find_roots(u32 degree) const {
    constexpr u32 limbs = LENGTH > 3 * PER_LIMB ? 4 : PARTS<LENGTH, PER_LIMB>, at_once = Vector<limbs>::SIZE;
    scale_terms(memory.locator, degree + 1, (GROUP - LENGTH * STEP % GROUP) % GROUP,
                [&](u32 index) { return memory.locator_logs[index]; });
    u32 count = 0;
    CC_ROLLED
    for (u32 first = 0; first < LENGTH && count < degree; first += at_once) {
      const auto values = evaluator.template next_values<limbs>(memory.locator, degree + 1);
      u32 flags = 0;
      CC_UNROLL
      for (u32 limb = 0; limb < limbs; ++limb) flags |= zero_flags<ELEMENT_BITS>(values.limbs[limb]) << limb * PER_LIMB;
      if (LENGTH - first < at_once) flags &= (1u << LENGTH % at_once) - 1;
      for_bits(flags, [&](u32 place) { memory.found[count++] = u16(LENGTH - 1 - first - place); });
    }
    return count;
  }

  // Forney's formula. In characteristic 2, z times the locator's derivative is the sum of its odd terms.
  CC_INLINE void find_errors(u32 degree, u32 first) const {
    u16* const evaluator_logs = Lines::IS_FINAL ? memory.syndrome_logs : memory.found + Memory::TERMS;
    CC_ROLLED
    for (u32 index = degree; index--;)  // a term needs no later syndrome
      evaluator_logs[index] = u16(field.log(locator().times_syndromes(index, index)));
    CC_ROLLED
    for (u32 root = 0; root < degree; ++root) {
      const u32 point = position(root) * (GROUP - STEP) % GROUP;
      u32 numerator = 0, slope = 0;
      CC_IN_PAIRS
      for (u32 index = 0, exponent = 0; index < degree; index += 2) {
        numerator ^= field.power(evaluator_logs[index] + exponent);
        exponent = add_exponents(exponent, point);
        slope ^= field.power(memory.locator_logs[index + 1] + exponent);
        if (index + 1 < degree) numerator ^= field.power(evaluator_logs[index + 1] + exponent);
        exponent = add_exponents(exponent, point);
      }
      memory.errors[root] =
          Element(field.scaled(numerator, negated((field.log(slope) + position(root) * first) % GROUP)));
    }
  }

  const Logarithms& field;
  const Evaluator<Lines>& evaluator;
  Memory& memory;
  u32 erasures = 0, border_error = 0;
  bool is_clean = true, is_border_erased = false, in_coset = false;
};

// What it takes to go from lines to their errors.
template <class Lines>
struct LineMaps {
  Divisor<Lines::SYNDROMES> divisor;
  Evaluator<Lines> evaluator;
};
