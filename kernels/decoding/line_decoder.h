// Decodes one line in each lane from L syndromes at consecutive points: e errors and f erasures
// whenever 2e + f <= L. Lanes never branch apart; they select under masks.
//
// 1. Berlekamp-Massey finds the locator, whose length is e + f.
// 2. Chien's search finds its roots. The line fails unless there are e + f of them among its positions.
// 3. Forney's formula finds the value at each.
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
    u32 degree;  // no locator of a line that is ok has a higher one
    static CC_INLINE Outcome clean(Mask ok) { return {ok, F::splat(0), F::splat(0), F::splat(0), 0}; }
  };

  LineMemory<F> memory;

  template <class Team>
  CC_INLINE LineDecoder(const Team& team, Arena& arena, u32 most_syndromes, u32 most_lanes)
      : memory(team, arena, most_syndromes, most_lanes) {}

  // Corrects `decoded`, which starts out as `received`, in the wanted lanes whose line decodes.
  CC_OUTLINE Outcome decode(const F& field, const Lines<T> lines, Mask wanted) const {
    const F f = field;  // byte stores may alias anything, so keep the field's members in registers
    CC_ALLOW_STOP_IF_LONG(lines.length);
    const BerlekampMassey<F> berlekamp_massey{f, lines, memory};
    const V limit = F::splat(lines.run.length);
    Outcome outcome = Outcome::clean(wanted);

    u32 degree = 0;  // no lane that can still succeed has a longer locator
    F::store(memory.locator()[0], F::splat(1));
    if (lines.marks.values.at) {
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
    degree = highest(outcome.ok, length, degree);
    if (!degree) return outcome;

    const Mask searched = outcome.ok;
    const bool flips = binary && !only_lists<F>(lines);
    outcome.ok = searched & (ChienSearch<F>{f, lines, memory}.find_roots(searched, degree, flips) == length);
    outcome.degree = degree = highest(outcome.ok, length, degree);
    if (flips) {
      restore(lines, searched & !outcome.ok);
    } else if (binary) {
      for (u32 k = 0; k < degree; ++k) F::store(memory.corrections(degree)[k], F::splat(1));
    }
    outcome.changed = binary ? length : Forney<F>{f, lines, memory}.correct(length, degree, outcome.ok);
    return outcome;
  }

  // Takes back the corrections in the wanted lanes.
  static CC_INLINE void restore(const Lines<T>& lines, Mask wanted) {
    const Strided<T> received = lines.received, decoded = lines.decoded;
    if (decoded.at == received.at || !any(wanted)) return;
    for (u32 j = 0; j < lines.length; ++j)
      F::store(decoded[j], select(wanted, F::load(received[j]), F::load(decoded[j])));
  }

 private:
  // Of the lengths in the wanted lanes, which are at most `bound`.
  static CC_INLINE u32 highest(Mask wanted, V length, u32 bound) {
    while (bound && !any(wanted & (length >= F::splat(bound)))) --bound;
    return bound;
  }
};
