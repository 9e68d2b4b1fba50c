// Chase's decoder with Pyndiah's soft output, with a line in each 16-bit lane. The steps are those of docs/soft.md.
//
// A candidate is a mask over the least sure bits, and a few places beside them. Only those can have a rival.
#pragma once
#include "fields/single.h"
#include "soft/algebra.h"

// A cell holds a bit's value plus ZERO_LEVEL, times two, plus its latest decision.
constexpr u32 ZERO_LEVEL = 256;

template <class Team>
class ChaseDecoder {
 public:
  using W = typename Team::Shorts;
  using V = typename W::V;
  using Mask = typename W::Mask;

  CC_INLINE ChaseDecoder(const Team& team, const TurboPlan& plan, Arena& arena)
      : team(team), symbol_bits(plan.shape.bits) {
    const SoftLines &a = plan.columns, &b = plan.rows;
    const u32 tests = 1u << greater(a.flips, b.flips), limbs = greater(a.limbs, b.limbs),
              slots = greater(a.slots, b.slots);
    const auto take = [&](u32 entries) { return arena.take<u16>(u64(entries) * stride()) + team.slot(); };
    notes = take(greater(a.length, b.length) + 2), rivals = take(greater(a.length, b.length) + 2);
    weak_sizes = take(RANKS), weak_places = take(RANKS), weak_syndromes = take(RANKS * limbs);
    syndromes = take(tests * limbs), masks = take(tests), metrics = take(tests);
    places = take(tests * slots), places_notes = take(tests * slots);
    best_test = take(1), best_places = take(1), best_rivals = take(1);
    algebra_memory = take(greater(TestWordDecoder::entries_for(a), TestWordDecoder::entries_for(b)));
  }

  // The first `live` lanes of `cells` have lines. Returns which of them have a candidate.
  CC_INLINE Mask decode(const SoftLines& lines, Strided<u16> cells, u32 live) {
    const V parities = read(lines, cells);
    rank(lines, live);
    make_test_words(lines, parities);
    lines.patterns.size ? look_up(lines, live) : solve(lines, live);
    const V best_mask = weigh_candidates(lines);
    find_rivals(lines, best_mask, live);
    return least_metric != W::splat(NO_METRIC);
  }

  // Step 5, after `decode`: a bit's cell for the next pass. `eighths` is the share of the extrinsic value.
  CC_INLINE V next_cell(u32 place, V cell, V channel_cell, u32 eighths) const {
    const V zero = W::splat(0), note = load(notes, place), size = note & W::splat(0xFF), rival = load(rivals, place);
    const Mask is_changed = note != size, has_rival = rival != W::splat(NO_METRIC);
    const Mask decision = (cell < W::splat(2 * ZERO_LEVEL)) ^ is_changed;
    const V gain = select(has_rival, rival - least_metric + keep(is_changed, size), without_rival);
    const V loss = keep(has_rival & !is_changed, size), common = minimum(gain, loss);
    const V extrinsic = minimum(gain + loss - common - common, W::splat(255));
    const V change = minimum(extrinsic * W::splat(eighths) >> 3, W::splat(127)), channel = channel_cell >> 1;
    const V level = select(decision ^ (common != loss), channel - change, channel + change);
    return level + level + select(decision, W::splat(1), zero);
  }

 private:
  static constexpr u32 RANKS = 8, SUMMED_RANKS = 6, NO_METRIC = 0xFFFF, CHANGED = 0x100, BLOCK = 256;

  CC_INLINE u32 stride() const { return team.threads() * W::width; }
  CC_INLINE u16* at(u16* entries, u32 index) const { return entries + u64(index) * stride(); }
  CC_INLINE V load(u16* entries, u32 index) const { return W::load(at(entries, index)); }
  CC_INLINE void store(u16* entries, u32 index, V value) const { W::store(at(entries, index), value); }
  static CC_INLINE Mask has(V masks, u32 rank) { return (masks & W::splat(1 << rank)) != W::splat(0); }
  static CC_INLINE V unless(Mask hidden, V metric) { return metric | keep(hidden, W::splat(NO_METRIC)); }

  // The sizes, and the syndrome of the signs. Returns their parity.
  CC_INLINE V read(const SoftLines& lines, Strided<u16> cells) const {
    const u32 length = lines.length, limbs = lines.limbs;
    const V middle = W::splat(ZERO_LEVEL);
    V parities = W::splat(0);
    for (u32 place = 0; place < length; ++place) {
      const V level = W::load(cells[place]) >> 1, lower = minimum(level, middle);
      store(notes, place, level + middle - lower - lower);
      store(rivals, place, W::splat(NO_METRIC));
      parities = parities ^ level >> 8;
    }
    store(notes, length, W::splat(0)), store(notes, length + 1, W::splat(0));
    CC_ROLLED
    for (u32 limb = 0; limb < limbs; ++limb) {
      const u16* const of_bits = lines.syndromes.data() + limb;
      V sum = W::splat(0);
      for (u32 place = 0; place < length; ++place)
        sum = sum ^ (((W::load(cells[place]) >> 9) - W::splat(1)) & W::splat(of_bits[place * limbs]));
      store(syndromes, limb, sum);
    }
    return parities ^ W::splat(length % 2);  // the positive ones were counted
  }

  // Step 1. A size and a place within a block fit one lane, so that each comparison is a minimum.
  CC_INLINE void rank(const SoftLines& lines, u32 live) {
    const u32 length = lines.length, limbs = lines.limbs;
    CC_ROLLED
    for (u32 first = 0; first < length; first += BLOCK) {
      V keys[RANKS];
      CC_UNROLL
      for (V& key : keys) key = W::splat(NO_METRIC);
      for (u32 place = first; place < lesser(first + BLOCK, length); ++place) {
        V key = load(notes, place) * W::splat(BLOCK) + W::splat(place - first);
        CC_UNROLL
        for (V& kept : keys) {
          const V least = minimum(kept, key);
          key = maximum(kept, key), kept = least;
        }
      }
      CC_UNROLL
      for (u32 number = 0; number < RANKS; ++number) {
        const V size = keys[number] >> 8, place = (keys[number] & W::splat(BLOCK - 1)) + W::splat(first);
        first ? merge(size, place) : (store(weak_sizes, number, size), store(weak_places, number, place));
      }
    }
    without_rival = W::splat(0);
    for (u32 number = 0; number < lesser(SUMMED_RANKS, length); ++number)
      without_rival = without_rival + load(weak_sizes, number);
    without_rival = without_rival >> 1;
    const u16* const of_bits = lines.syndromes.data();
    for (u32 number = 0; number < lines.flips + lines.is_even; ++number) {
      for (u32 lane = 0; lane < live; ++lane) {
        const u32 place = at(weak_places, number)[lane];
        at(notes, place)[lane] |= u16(0x100 << number);
        CC_ROLLED
        for (u32 limb = 0; limb < limbs; ++limb)
          at(weak_syndromes, number * limbs + limb)[lane] = of_bits[place * limbs + limb];
      }
    }
  }

  // It comes after those of the same size.
  CC_INLINE void merge(V size, V place) const {
    Mask is_passed = W::first(0);
    CC_ROLLED
    for (u32 number = 0; number < RANKS; ++number) {
      const V kept_size = load(weak_sizes, number), kept_place = load(weak_places, number);
      is_passed = is_passed | (size < kept_size);
      store(weak_sizes, number, select(is_passed, size, kept_size));
      store(weak_places, number, select(is_passed, place, kept_place));
      size = select(is_passed, kept_size, size), place = select(is_passed, kept_place, place);
    }
  }

  // Step 2. Each flip doubles them. On an even line it flips the least sure bit too, which keeps the parity.
  CC_INLINE void make_test_words(const SoftLines& lines, V parities) const {
    const u32 limbs = lines.limbs, is_even = lines.is_even;
    const V first_mask = (parities ^ W::splat(lines.radius % 2)) & W::splat(is_even);
    store(masks, 0, first_mask);
    for (u32 flip = 0; flip < lines.flips; ++flip) {
      for (u32 test = 0; test < 1u << flip; ++test)
        store(masks, (1 << flip) + test, load(masks, test) ^ W::splat(1 << (flip + is_even) | is_even));
    }
    CC_ROLLED
    for (u32 limb = 0; limb < limbs; ++limb) {
      const V of_weakest = is_even ? load(weak_syndromes, limb) : W::splat(0);
      store(syndromes, limb, load(syndromes, limb) ^ keep(has(first_mask, 0), of_weakest));
      for (u32 flip = 0; flip < lines.flips; ++flip) {
        const V change = load(weak_syndromes, (flip + is_even) * limbs + limb) ^ of_weakest;
        for (u32 test = 0; test < 1u << flip; ++test)
          store(syndromes, ((1 << flip) + test) * limbs + limb, load(syndromes, test * limbs + limb) ^ change);
      }
    }
  }

  // Step 3, by the table.
  CC_INLINE void look_up(const SoftLines& lines, u32 live) const {
    if (lines.limbs == 1 && lines.slots == 1 && live == W::width) return look_up(lines, W::width, 1, 1);
    look_up(lines, live, lines.limbs, lines.slots);
  }

  CC_INLINE void look_up(const SoftLines& lines, u32 live, u32 limbs, u32 slots) const {
    const u16* const patterns = lines.patterns.data();
    const u16* const all_notes = notes;
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      const u16* const syndrome = at(syndromes, test * limbs);
      u16 *const found = at(places, test * slots), *const found_notes = at(places_notes, test * slots);
      CC_UNROLL_FOUR
      for (u32 lane = 0; lane < live; ++lane) {
        const u16* const pattern =
            patterns + (syndrome[lane] | (limbs > 1 ? u32(syndrome[stride() + lane]) << 16 : 0)) * slots;
        CC_ROLLED
        for (u32 slot = 0; slot < slots; ++slot) {
          const u32 place = pattern[slot];
          found[slot * stride() + lane] = u16(place),
                                  found_notes[slot * stride() + lane] = all_notes[place * stride() + lane];
        }
      }
    }
  }

  // Step 3, by algebra.
  CC_INLINE void solve(const SoftLines& lines, u32 live) const {
    TestWordDecoder decoder(lines, symbol_bits, {algebra_memory, i32(stride())});
    CC_ROLLED
    for (u32 test = 0; test < 1u << lines.flips; ++test) {
      for (u32 lane = 0; lane < live; ++lane) {
        decoder.decode({at(syndromes, test * lines.limbs) + lane, i32(stride())},
                       {at(places, test * lines.slots) + lane, i32(stride())});
        CC_ROLLED
        for (u32 slot = test * lines.slots; slot < (test + 1) * lines.slots; ++slot)
          at(places_notes, slot)[lane] = at(notes, at(places, slot)[lane])[lane];
      }
    }
  }

  // Step 4. An error on one of the least sure bits moves into the mask. Returns the mask of the best candidate.
  CC_INLINE V weigh_candidates(const SoftLines& lines) {
    const u32 slots = lines.slots, ranks = lines.flips + lines.is_even;
    const V zero = W::splat(0), nowhere = W::splat(lines.length);
    V least = W::splat(NO_METRIC), best = zero, best_mask = zero;
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      const Mask has_failed = load(places, test * slots) == nowhere + W::splat(1);
      V mask = load(masks, test), metric = zero;
      CC_ROLLED
      for (u32 slot = test * slots; slot < (test + 1) * slots; ++slot) {
        const V note = load(places_notes, slot);
        const Mask is_beside = note >> 8 == zero;
        mask = mask ^ note >> 8, metric = metric + keep(is_beside, note);
        store(places, slot, select(is_beside, load(places, slot), nowhere));
      }
      CC_UNROLL
      for (u32 number = 0; number < RANKS; ++number) {
        if (number < ranks) metric = metric + keep(has(mask, number), load(weak_sizes, number));
      }
      metric = unless(has_failed, metric);
      store(masks, test, mask), store(metrics, test, metric);
      const V lower = minimum(least, metric);
      best = select(lower == least, best, W::splat(test)), best_mask = select(lower == least, best_mask, mask);
      least = lower;
    }
    store(best_test, 0, best);
    least_metric = least, without_rival = keep(least != W::splat(NO_METRIC), without_rival);
    return best_mask;
  }

  // Step 5: for each bit, the least metric of the candidates that differ there from the best, and whether that changes
  // it.
  CC_INLINE void find_rivals(const SoftLines& lines, V best_mask, u32 live) const {
    const u32 tests = 1u << lines.flips, slots = lines.slots;
    live == W::width&& slots == 1 ? offer_rivals(tests, 1, W::width) : offer_rivals(tests, slots, live);
    CC_ROLLED
    for (u32 number = 0; number < lines.flips + lines.is_even; ++number) {
      V rival = W::splat(NO_METRIC);
      CC_UNROLL_FOUR
      for (u32 test = 0; test < tests; ++test)
        rival = minimum(rival, unless(!has(load(masks, test) ^ best_mask, number), load(metrics, test)));
      store(weak_sizes, number, load(weak_sizes, number) | keep(has(best_mask, number), W::splat(CHANGED)));
      store(best_rivals, 0, rival);
      for (u32 lane = 0; lane < live; ++lane) {
        const u32 place = at(weak_places, number)[lane];
        at(notes, place)[lane] = at(weak_sizes, number)[lane], at(rivals, place)[lane] = best_rivals[lane];
      }
    }
    CC_ROLLED
    for (u32 slot = 0; slot < slots; ++slot) find_rivals_of_error(lines, slot, live);
  }

  // Each candidate is a rival wherever it has an error beside its mask, unless the best has the same.
  CC_INLINE void offer_rivals(u32 tests, u32 slots, u32 live) const {
    u16* const all_rivals = rivals;
    for (u32 test = 0; test < tests; ++test) {
      const u16* const metric = at(metrics, test);
      CC_ROLLED
      for (u32 slot = test * slots; slot < (test + 1) * slots; ++slot) {
        const u16* const place = at(places, slot);
        CC_UNROLL_FOUR
        for (u32 lane = 0; lane < live; ++lane) {
          u16& rival = all_rivals[place[lane] * stride() + lane];
          rival = u16(lesser(rival, metric[lane]));
        }
      }
    }
  }

  CC_INLINE void find_rivals_of_error(const SoftLines& lines, u32 slot, u32 live) const {
    const u32 slots = lines.slots;
    for (u32 lane = 0; lane < live; ++lane) best_places[lane] = at(places, best_test[lane] * slots + slot)[lane];
    const V place = load(best_places, 0);
    if (!any(W::first(live) & (place < W::splat(lines.length)))) return;
    V rival = W::splat(NO_METRIC);
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      Mask has_it = W::first(0);
      CC_ROLLED
      for (u32 other = test * slots; other < (test + 1) * slots; ++other)
        has_it = has_it | (load(places, other) == place);
      rival = minimum(rival, unless(has_it, load(metrics, test)));
    }
    store(best_rivals, 0, rival);
    for (u32 lane = 0; lane < live; ++lane)
      at(notes, best_places[lane])[lane] |= CHANGED, at(rivals, best_places[lane])[lane] = best_rivals[lane];
  }

  const Team& team;
  const u32 symbol_bits;
  // By place, with two more for "nowhere" and "failed". A note is the size, and above it a bit for the place's rank,
  // which is later replaced by CHANGED.
  u16 *notes, *rivals;
  u16 *weak_sizes, *weak_places, *weak_syndromes;            // by rank
  u16 *syndromes, *masks, *metrics, *places, *places_notes;  // by test word
  u16 *best_test, *best_places, *best_rivals, *algebra_memory;
  V least_metric, without_rival;
};
