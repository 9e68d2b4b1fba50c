// Chase's decoder with Pyndiah's soft output, with a line in each 16-bit lane. The steps are those of docs/soft.md.
//
// A candidate is a mask over the least reliable bits, and a few places beside them. Only those can have a competing
// codeword.
#pragma once
#include "rules/chase.h"
#include "soft/algebra.h"
#include "soft/ranking.h"

template <class Team>
class ChaseDecoder {
 public:
  using W = typename Team::Shorts;
  using V = typename W::V;
  using Mask = typename W::Mask;
  using Index = typename Team::Index;

  CC_INLINE ChaseDecoder(const Team& team, const TurboPlan& plan, Arena& arena)
      : team(team), symbol_bits(plan.shape.bits) {
    const SoftLines &a = plan.columns, &b = plan.rows;
    const u32 tests = 1u << greater(a.flips, b.flips), parts = greater(a.parts, b.parts),
              slots = greater(a.slots, b.slots);
    const auto take = [&](u32 entries) { return arena.take<u16>(u64(entries) * stride()) + team.slot(); };
    notes = take(greater(a.length, b.length) + 2), competitors = take(greater(a.length, b.length) + 2);
    ranked_reliabilities = take(RANKS), ranked_places = take(RANKS), ranked_syndromes = take(RANKS * parts);
    syndromes = take(tests * parts), masks = take(tests), metrics = take(tests);
    places = take(tests * slots), places_notes = take(tests * slots);
    best_test = take(1), best_places = take(1), spare = take(RANKS);
    algebra_memory = take(greater(TestWordDecoder::entries_for(a), TestWordDecoder::entries_for(b)));
  }

  // The first `live` lanes of `cells` have lines. Returns which of them have a candidate.
  CC_INLINE Mask decode(const SoftLines& lines, Strided<u16> cells, u32 live) {
    const V parities = read(lines, cells);
    const bool has_few_ranks = lines.flips + lines.is_even <= SUMMED_RANKS;
    has_few_ranks ? rank<SUMMED_RANKS>(lines.length) : rank<RANKS>(lines.length);
    note_least_reliable(lines);
    make_test_words(lines, parities);
    lines.patterns.size ? look_up(lines) : solve(lines, live);
    for (u32 slot = 0; slot < lines.slots << lines.flips; ++slot)
      gather(at(places_notes, slot), notes, at(places, slot));
    has_few_ranks&& lines.slots == 1 ? weigh_candidates<SUMMED_RANKS>(lines, 1)
                                     : weigh_candidates<RANKS>(lines, lines.slots);
    offer_competitors(lines);
    find_competitors_of_least_reliable(lines);
    CC_ROLLED
    for (u32 slot = 0; slot < lines.slots; ++slot) find_competitors_of_error(lines, slot, live);
    return least_metric != W::splat(NO_METRIC);
  }

  // Step 5, after `decode`: a bit's cell for the next pass. `alpha` weighs the extrinsic value.
  CC_INLINE V next_cell(u32 place, V cell, V channel_cell, u32 alpha) const {
    const V note = load(notes, place), reliability = note & W::splat(0xFF), competitor = load(competitors, place);
    const SoftOutput<W> output{reliability, note != reliability, competitor != W::splat(NO_METRIC),
                               competitor - least_metric, beta};
    return output.next_cell(cell, channel_cell, alpha);
  }

 private:
  static constexpr u32 RANKS = 8, NO_METRIC = 0xFFFF, CHANGED = 0x100;

  CC_INLINE u32 stride() const { return team.threads() * W::width; }
  CC_INLINE u16* at(u16* entries, u32 index) const { return entries + Index(index) * stride(); }
  CC_INLINE V load(u16* entries, u32 index) const { return W::load(at(entries, index)); }
  CC_INLINE void store(u16* entries, u32 index, V value) const { W::store(at(entries, index), value); }
  static CC_INLINE Mask has(V masks, u32 rank) { return (masks & W::splat(1 << rank)) != W::splat(0); }
  static CC_INLINE V unless(Mask hidden, V metric) { return metric | keep(hidden, W::splat(NO_METRIC)); }

  // In these, each lane has an index of its own into the entries. Idle lanes have one too, which is in range.
  CC_INLINE u16& own(u16* entries, const u16* indices, Index lane) const {
    return entries[Index(indices[lane]) * stride() + lane];
  }
  CC_INLINE void gather(u16* target, u16* entries, const u16* indices) const {
    Team::fill_lanes(target, [&](Index lane) { return own(entries, indices, lane); });
  }
  CC_INLINE void scatter(const u16* source, u16* entries, const u16* indices) const {
    for_lanes([&](Index lane) { own(entries, indices, lane) = source[lane]; });
  }
  template <class Visit>
  static CC_INLINE void for_lanes(Visit visit) {
    CC_UNROLL
    for (Index lane = 0; lane < W::width; ++lane) visit(lane);
  }

  // The reliabilities, and the syndrome of the signs. Returns their parity.
  CC_INLINE V read(const SoftLines& lines, Strided<u16> cells) const {
    const u32 length = lines.length, parts = lines.parts;
    const V middle = W::splat(ZERO_LEVEL);
    V parities = W::splat(0);
    for (u32 place = 0; place < length; ++place) {
      const V level = W::load(cells[place]) >> 1, lower = minimum(level, middle);
      store(notes, place, level + middle - lower - lower);
      store(competitors, place, W::splat(NO_METRIC));
      parities = parities ^ level >> 8;
    }
    store(notes, length, W::splat(0)), store(notes, length + 1, W::splat(0));
    CC_ROLLED
    for (u32 part = 0; part < parts; ++part) {
      const u16* const of_bits = lines.syndromes.data() + part;
      V sum = W::splat(0);
      for (u32 place = 0; place < length; ++place)
        sum = sum ^ (((W::load(cells[place]) >> 9) - W::splat(1)) & W::splat(of_bits[place * parts]));
      store(syndromes, part, sum);
    }
    return parities ^ W::splat(length % 2);  // the positive ones were counted
  }

  // Step 1.
  template <u32 Ranks>
  CC_INLINE void rank(u32 length) const {
    Ranking<W>{{ranked_reliabilities, i32(stride())}, {ranked_places, i32(stride())}}.template find<Ranks>(
        length, [&](u32 place) CC_LAMBDA { return load(notes, place); });
  }

  // Notes their ranks at their places, and fetches their syndromes.
  CC_INLINE void note_least_reliable(const SoftLines& lines) {
    beta = W::splat(0);
    for (u32 number = 0; number < lesser(SUMMED_RANKS, lines.length); ++number)
      beta = beta + load(ranked_reliabilities, number);
    beta = maximum(beta >> 1, W::splat(lines.least_beta));
    CC_ROLLED
    for (u32 number = 0, parts = lines.parts; number < lines.flips + lines.is_even; ++number) {
      const u16* const place = at(ranked_places, number);
      store(spare, 0, load(ranked_reliabilities, number) | W::splat(0x100 << number));
      scatter(spare, notes, place);
      CC_ROLLED
      for (u32 part = 0; part < parts; ++part) {
        const u16* const of_bits = lines.syndromes.data() + part;
        Team::fill_lanes(at(ranked_syndromes, number * parts + part),
                         [&](Index lane) { return of_bits[Index(place[lane]) * parts]; });
      }
    }
  }

  // Step 2. Each flip doubles them. On an even line it flips the least reliable bit too, which keeps the parity.
  CC_INLINE void make_test_words(const SoftLines& lines, V parities) const {
    const u32 parts = lines.parts, is_even = lines.is_even;
    const V first_mask = (parities ^ W::splat(lines.radius % 2)) & W::splat(is_even);
    store(masks, 0, first_mask);
    for (u32 flip = 0; flip < lines.flips; ++flip) {
      for (u32 test = 0; test < 1u << flip; ++test)
        store(masks, (1 << flip) + test, load(masks, test) ^ W::splat(1 << (flip + is_even) | is_even));
    }
    CC_ROLLED
    for (u32 part = 0; part < parts; ++part) {
      const V of_least_reliable = is_even ? load(ranked_syndromes, part) : W::splat(0);
      store(syndromes, part, load(syndromes, part) ^ keep(has(first_mask, 0), of_least_reliable));
      for (u32 flip = 0; flip < lines.flips; ++flip) {
        const V change = load(ranked_syndromes, (flip + is_even) * parts + part) ^ of_least_reliable;
        for (u32 test = 0; test < 1u << flip; ++test)
          store(syndromes, ((1 << flip) + test) * parts + part, load(syndromes, test * parts + part) ^ change);
      }
    }
  }

  // Step 3, by the table.
  CC_INLINE void look_up(const SoftLines& lines) const {
    lines.parts == 1 && lines.slots == 1 ? look_up(lines, 1, 1) : look_up(lines, lines.parts, lines.slots);
  }

  CC_INLINE void look_up(const SoftLines& lines, u32 parts, u32 slots) const {
    const u16* const patterns = lines.patterns.data();
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      const u16 *const low = at(syndromes, test * parts), *const high = low + stride();
      CC_ROLLED
      for (u32 slot = 0; slot < slots; ++slot) {
        const auto place_for = [&](Index syndrome) { return patterns[syndrome * slots + slot]; };
        u16* const found = at(places, test * slots + slot);
        if (parts == 1)
          Team::fill_lanes(found, [&](Index lane) { return place_for(low[lane]); });
        else
          Team::fill_lanes(found, [&](Index lane) { return place_for(low[lane] | Index(high[lane]) << 16); });
      }
    }
  }

  // Step 3, by algebra.
  CC_INLINE void solve(const SoftLines& lines, u32 live) const {
    TestWordDecoder decoder(lines, symbol_bits, {algebra_memory, i32(stride())});
    CC_ROLLED
    for (u32 test = 0; test < 1u << lines.flips; ++test) {
      for (u32 slot = 0; slot < lines.slots && live < W::width; ++slot)
        store(places, test * lines.slots + slot, W::splat(lines.length));
      for (u32 lane = 0; lane < live; ++lane) {
        decoder.decode({at(syndromes, test * lines.parts) + lane, i32(stride())},
                       {at(places, test * lines.slots) + lane, i32(stride())});
      }
    }
  }

  // Step 4. An error on one of the least reliable bits moves into the mask.
  template <u32 Ranks>
  CC_INLINE void weigh_candidates(const SoftLines& lines, u32 slots) {
    const V zero = W::splat(0), nowhere = W::splat(lines.length);
    V reliabilities[Ranks], least = W::splat(NO_METRIC), best = zero;
    CC_UNROLL
    for (u32 number = 0; number < Ranks; ++number)
      reliabilities[number] = number < lines.flips + lines.is_even ? load(ranked_reliabilities, number) : zero;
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
      for (u32 number = 0; number < Ranks; ++number) metric = metric + keep(has(mask, number), reliabilities[number]);
      metric = unless(has_failed, metric);
      store(masks, test, mask), store(metrics, test, metric);
      const V lower = minimum(least, metric);
      best = select(lower == least, best, W::splat(test)), least = lower;
    }
    store(best_test, 0, best);
    least_metric = least, beta = keep(least != W::splat(NO_METRIC), beta);
  }

  // Step 5 needs the competitor of each bit: the least metric of the candidates that differ there from the best.
  // A candidate is one wherever it has an error beside its mask. The best one's own errors are corrected afterwards.
  CC_INLINE void offer_competitors(const SoftLines& lines) const {
    u16* const all_competitors = competitors;
    for (u32 test = 0, tests = 1u << lines.flips, slots = lines.slots; test < tests; ++test) {
      const u16* const metric = at(metrics, test);
      CC_ROLLED
      for (u32 slot = test * slots; slot < (test + 1) * slots; ++slot) {
        const u16* const place = at(places, slot);
        for_lanes([&](Index lane) {
          u16& competitor = own(all_competitors, place, lane);
          competitor = competitor < metric[lane] ? competitor : metric[lane];
        });
      }
    }
  }

  CC_INLINE void find_competitors_of_least_reliable(const SoftLines& lines) const {
    gather(spare, masks, best_test);
    const V best_mask = load(spare, 0);
    const u32 ranks = lines.flips + lines.is_even;
    V found[RANKS];
    CC_UNROLL
    for (V& competitor : found) competitor = W::splat(NO_METRIC);
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      const V differing = load(masks, test) ^ best_mask, metric = load(metrics, test);
      CC_UNROLL
      for (u32 number = 0; number < RANKS; ++number) {
        if (number < SUMMED_RANKS || number < ranks)
          found[number] = minimum(found[number], unless(!has(differing, number), metric));
      }
    }
    CC_UNROLL
    for (u32 number = 0; number < RANKS; ++number) store(spare, number, found[number]);
    CC_ROLLED
    for (u32 number = 0; number < ranks; ++number) {
      store(ranked_reliabilities, number,
            load(ranked_reliabilities, number) | keep(has(best_mask, number), W::splat(CHANGED)));
      scatter(at(ranked_reliabilities, number), notes, at(ranked_places, number));
      scatter(at(spare, number), competitors, at(ranked_places, number));
    }
  }

  CC_INLINE void find_competitors_of_error(const SoftLines& lines, u32 slot, u32 live) const {
    const u32 slots = lines.slots;
    store(spare, 0, load(best_test, 0) * W::splat(slots) + W::splat(slot));
    gather(best_places, places, spare);
    const V place = load(best_places, 0);
    if (!any(W::first(live) & (place < W::splat(lines.length)))) return;
    V competitor = W::splat(NO_METRIC);
    for (u32 test = 0, tests = 1u << lines.flips; test < tests; ++test) {
      Mask has_it = load(places, test * slots) == place;
      CC_ROLLED
      for (u32 other = 1; other < slots; ++other) has_it = has_it | (load(places, test * slots + other) == place);
      competitor = minimum(competitor, unless(has_it, load(metrics, test)));
    }
    store(spare, 0, competitor);
    scatter(spare, competitors, best_places);
    for_lanes([&](Index lane) { own(notes, best_places, lane) |= CHANGED; });
  }

  const Team& team;
  const u32 symbol_bits;
  // By place, with two more for "nowhere" and "failed". A note is the reliability, and above it a bit for the place's
  // rank, which is later replaced by CHANGED.
  u16 *notes, *competitors;
  u16 *ranked_reliabilities, *ranked_places, *ranked_syndromes;  // by rank
  u16 *syndromes, *masks, *metrics, *places, *places_notes;      // by test word
  u16 *best_test, *best_places, *spare, *algebra_memory;
  V least_metric, beta;
};
