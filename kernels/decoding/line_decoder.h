// Decodes one line in each lane from L syndromes at consecutive points: e errors and f erasures
// whenever 2e + f <= L. Lanes never branch apart; they select under masks.
//
// 1. Berlekamp-Massey finds the locator, whose length is e + f.
// 2. Chien's search finds its roots. The line fails unless there are e + f of them among its positions.
// 3. Forney's formula finds the value at each.
//
// An extended line is decoded by its base's run, and its border then follows from the sum. If that fails and the
// border is not erased, the border is taken to be right, which gives one more syndrome.
#pragma once
#include "decoding/berlekamp_massey.h"
#include "decoding/chien.h"
#include "decoding/forney.h"

template <class F>
struct LineDecoder {
  using T = typename F::T;
  using V = typename F::V;
  using Mask = typename F::Mask;

  struct Outcome {
    Mask ok;
    V errors, erased, changed;
    u32 degree;  // no locator of a line that is ok has a higher one; an extended line leaves none
    CC_INLINE V cost() const { return errors + errors + erased; }
    static CC_INLINE Outcome clean(Mask ok) { return {ok, F::splat(0), F::splat(0), F::splat(0), 0}; }
  };

  LineMemory<F> memory;
  Strided<T> coset_syndromes;

  template <class Team>
  CC_INLINE LineDecoder(const Team& team, Arena& arena, u32 most_syndromes, u32 most_lanes, bool extended)
      : memory(team, arena, most_syndromes + extended, most_lanes) {
    const u32 slots = team.slots(most_lanes);
    coset_syndromes = {extended ? arena.take<T>(u64(most_syndromes + 1) * slots) + team.slot() : nullptr, i32(slots)};
  }

  // Corrects `decoded`, which starts out as `received`, in the wanted lanes whose line decodes.
  CC_INLINE Outcome decode(const F& f, const Lines<T>& lines, Mask wanted) const {
    return lines.extension ? decode_extended(f, lines, wanted) : decode_by_run(f, lines, wanted);
  }

  // Takes back the corrections in the wanted lanes.
  static CC_INLINE void restore(const Lines<T>& lines, Mask wanted) {
    const Strided<T> received = lines.received, decoded = lines.decoded;
    if (decoded.at == received.at || !any(wanted)) return;
    for (u32 j = 0; j < lines.length; ++j)
      F::store(decoded[j], select(wanted, F::load(received[j]), F::load(decoded[j])));
  }

 private:
  CC_OUTLINE Outcome decode_by_run(const F& field, const Lines<T> lines, Mask wanted) const {
    const F f = field;  // byte stores may alias anything, so keep the field's members in registers
    CC_ALLOW_STOP_IF_LONG(lines.length);
    const BerlekampMassey<F> berlekamp_massey{f, lines, memory};
    const V limit = F::splat(lines.run.length);
    Outcome outcome = Outcome::clean(wanted);

    u32 degree = 0;  // no lane that can still succeed has a longer locator
    F::store(memory.locator()[0], F::splat(1));
    if (lines.erasures.values.at) {
      outcome.erased = berlekamp_massey.count_erasures(wanted);
      outcome.ok = wanted & (outcome.erased <= limit);
      degree = berlekamp_massey.locate_erasures(outcome.ok, keep(outcome.ok, outcome.erased));
    }
    const V erased = keep(outcome.ok, outcome.erased);
    // With errors in GF(2), none of them erased, and the points b, b^2, b^3 and so on, every value is one.
    const bool binary = lines.over_symbols && f.tables.subfield == 2 && lines.run.first == lines.run.step && !degree;
    const V length = berlekamp_massey.locate_errors(outcome.ok, erased, binary, degree);
    outcome.errors = length - erased;
    outcome.ok = outcome.ok & (outcome.errors <= limit - length);
    degree = highest<F>(outcome.ok, length, degree);
    if (!degree) return outcome;

    const Mask searched = outcome.ok;
    const bool flips = binary && !only_lists<F>(lines);
    outcome.ok = searched & (ChienSearch<F>{f, lines, memory}.find_roots(searched, degree, flips) == length);
    outcome.degree = degree = highest<F>(outcome.ok, length, degree);
    if (flips) {
      restore(lines, searched & !outcome.ok);
    } else if (binary) {
      for (u32 k = 0; k < degree; ++k) F::store(memory.corrections(degree)[k], F::splat(1));
    }
    outcome.changed = binary ? length : Forney<F>{f, lines, memory}.correct(length, degree, outcome.ok);
    return outcome;
  }

  // One loop holds both attempts, so that a GPU inlines the decoder once.
  CC_OUTLINE Outcome decode_extended(const F& field, const Lines<T> lines, Mask wanted) const {
    const F f = field;
    const Extension& extension = *lines.extension;
    const u32 limit = cost_limit(lines.run.length, &extension);
    const bool has_coset = limit > lines.run.length;
    const V zero = F::splat(0), one = F::splat(1);
    const Mask is_border_erased =
        lines.erasures.values.at ? is_erased<F>(lines.erasures, extension.border) : F::first(0);
    Lines<T> base = lines.without_border();
    Outcome outcome = Outcome::clean(F::first(0));
    CC_ROLLED
    for (bool in_coset = false;; in_coset = true) {
      const Outcome found = decode_by_run(f, base, wanted);
      const V sum = sum_of(f, lines.decoded, lines.length), spare = F::splat(limit) - found.cost();
      const Mask is_border_wrong = (sum != zero) & !is_border_erased;
      Mask ok = found.ok & (spare >= select(is_border_erased, one, keep(is_border_wrong, one + one)));
      T* const border = lines.decoded[extension.border];
      F::store(border, f.sub(F::load(border), keep(ok, sum)));
      CC_ROLLED
      for (u32 k = 0; k < extension.checked_zeros.size && any(ok); ++k) {
        evaluate(f, base.decoded, base.length, {1, extension.checked_zeros[k], 0});
        ok = ok & (F::load(coset_syndromes[0]) == zero);
      }
      restore(lines, found.ok & !ok);

      if (!in_coset) outcome.erased = counted(found.erased, is_border_erased);
      outcome.ok = outcome.ok | ok;
      outcome.errors = select(ok, counted(found.errors, is_border_wrong), outcome.errors);
      outcome.changed = select(ok, counted(found.changed, sum != zero), outcome.changed);
      // The coset adds only patterns whose 2e + f is the limit itself.
      wanted = wanted & !ok & !is_border_erased & (((found.erased ^ F::splat(limit)) & one) == zero);
      if (in_coset || !has_coset || !any(wanted)) return outcome;
      find_coset_syndromes(f, lines, base);
      base.run = extension.coset_run, base.syndromes = coset_syndromes, base.tables = if_filled(extension.coset_tables);
    }
  }

  // The values of lines without their border on a run, into `coset_syndromes`.
  CC_INLINE void evaluate(const F& f, Strided<T> base, u32 length, const Run& run) const {
    weighted_sums(f, {base, length, coset_syndromes, run.length, F::width, false}, at_run(run));
  }

  CC_INLINE void find_coset_syndromes(const F& f, const Lines<T>& lines, const Lines<T>& base) const {
    const Extension& extension = *lines.extension;
    if (extension.sum_index) evaluate(f, base.received, base.length, extension.coset_run);
    for (u32 k = 0; k < lines.run.length && !extension.sum_index; ++k)
      F::store(coset_syndromes[k + 1], F::load(lines.syndromes[k]));
    F::store(coset_syndromes[extension.sum_index], sum_of(f, lines.received, lines.length));
  }
};
