// Chase's decoder with Pyndiah's soft output for one thread, whose line stays in its array's cells. The steps are those
// of docs/soft.md.
//
// Nothing is kept for each place but a few spare bits of its cell. The candidates are taken in the order of their
// metrics, so the first that differs from the best in a bit is that bit's competitor, and its cell is written at once.
//
// `Line` has the LENGTH, FLIPS, IS_EVEN, RADIUS, LEAST_BETA and SLOTS of its SoftLines, and:
//   cell(place), channel_cell(place)   the first by reference
//   syndrome(place), pattern(syndrome)
//   noted(index)                       room for RANKS + SLOTS places, by reference
//   for_places(visit)                  visits (place, cell) in order
#pragma once
#include "rules/chase.h"
#include "specialised/block.h"

template <class Line>
class ChaseLine {
  static constexpr u32 LENGTH = Line::LENGTH, RANKS = Line::FLIPS + Line::IS_EVEN, TESTS = 1u << Line::FLIPS;
  static constexpr u32 AT_ONCE = TESTS < 4 ? TESTS : 4;  // tests that a round of a loop takes
  static constexpr u32 NO_METRIC = 0xFFFF, TEST_BITS = 8;
  // A cell's note is its place's index among the noted ones, plus one. Any other cell that has been written is DONE.
  static constexpr u32 NOTE_SHIFT = 10, VALUE = (1u << NOTE_SHIFT) - 1, DONE = 63;
  static_assert(RANKS + Line::SLOTS <= 32);

 public:
  CC_INLINE ChaseLine(const Line& line, u32 alpha) : line(line), alpha(alpha) {}

  // Writes the cells of the next pass. Returns whether it has a candidate.
  CC_INLINE bool decode() {
    read();
    weigh_candidates();
    sort_candidates();
    least_metric = keys[0] >> TEST_BITS;
    if (least_metric == NO_METRIC) beta = 0;
    note_the_best();
    offer_competitors();
    for_bits(open, [&](u32 index) { write_noted(index, false, 0); });
    line.for_places([&](u32 place, u16& cell) {
      cell = u16(cell > VALUE ? cell & VALUE : next_cell(place, cell, false, false, 0));
    });
    return least_metric != NO_METRIC;
  }

 private:
  static CC_INLINE u32 reliability_in(u32 cell) {
    const i32 value = i32((cell & VALUE) >> 1) - i32(ZERO_LEVEL);
    return value < 0 ? -value : value;
  }

  // Step 1, and the syndrome of the first test word.
  CC_INLINE void read() {
    u32 least[GREATER<RANKS, SUMMED_RANKS>], parity = 0;
    for (u32& key : least) key = NONE;
    line.for_places([&](u32 place, u32 cell) {
      u32 key = reliability_in(cell) << 16 | place;
      CC_UNROLL
      for (u32& kept : least) {
        const u32 lower = lesser(kept, key);
        key = greater(kept, key), kept = lower;
      }
      if (cell < 2 * ZERO_LEVEL) first_syndrome ^= line.syndrome(place), parity ^= 1;
    });
    CC_UNROLL
    for (u32 rank = 0; rank < lesser(SUMMED_RANKS, LENGTH); ++rank) beta += least[rank] >> 16;
    beta = greater(beta >> 1, Line::LEAST_BETA);
    CC_UNROLL
    for (u32 rank = 0; rank != RANKS; ++rank) {
      const u32 place = least[rank] & 0xFFFF;
      reliabilities[rank] = least[rank] >> 16, syndromes[rank] = line.syndrome(place);
      note(rank, place);
    }
    first_mask = (parity ^ Line::RADIUS) & Line::IS_EVEN;
  }

  CC_INLINE void note(u32 index, u32 place) const {
    line.noted(index) = place, line.cell(place) |= u16((index + 1) << NOTE_SHIFT);
  }

  // Steps 2 and 3. Visits (place, cell) for each error that is not noted, and returns the mask of the noted places in
  // which the candidate differs from the signs. On an even line, a flip also flips the least reliable bit.
  template <class Visit>
  CC_INLINE u32 candidate(u32 test, bool& has_failed, Visit visit) const {
    u32 mask = (Line::IS_EVEN ? test << 1 | (__popc(test) & 1) : test) ^ first_mask, syndrome = first_syndrome;
    CC_UNROLL
    for (u32 rank = 0; rank != RANKS; ++rank) syndrome ^= mask >> rank & 1 ? syndromes[rank] : 0;
    const u16* const pattern = line.pattern(syndrome);
    u32 place = pattern[0];
    has_failed = place > LENGTH;
    CC_ROLLED
    for (u32 slot = 1; place < LENGTH; place = slot < Line::SLOTS ? pattern[slot++] : LENGTH) {
      const u32 cell = line.cell(place);
      if (cell <= VALUE) {
        visit(place, cell);
      } else if (cell >> NOTE_SHIFT != DONE) {
        mask ^= 1u << ((cell >> NOTE_SHIFT) - 1);
      }
    }
    return mask;
  }

  // Registers have no index, so the keys move along by a few at a time.
  CC_INLINE void move_keys() {
    CC_UNROLL
    for (u32 test = AT_ONCE; test != TESTS; ++test) keys[test - AT_ONCE] = keys[test];
  }

  // Step 4. A key has a test's metric above its number.
  CC_INLINE void weigh_candidates() {
    CC_ROLLED
    for (u32 first = 0; first < TESTS; first += AT_ONCE) {
      move_keys();
      CC_UNROLL
      for (u32 next = 0; next < AT_ONCE; ++next) {
        u32 metric = 0;
        bool has_failed;
        const u32 mask = candidate(first + next, has_failed, [&](u32, u32 cell) { metric += reliability_in(cell); });
        CC_UNROLL
        for (u32 rank = 0; rank != RANKS; ++rank) metric += mask >> rank & 1 ? reliabilities[rank] : 0;
        keys[TESTS - AT_ONCE + next] = (has_failed ? NO_METRIC : metric) << TEST_BITS | (first + next);
      }
    }
  }

  // Batcher's bitonic network.
  CC_INLINE void sort_candidates() {
    CC_UNROLL
    for (u32 level = 0; level != Line::FLIPS; ++level) {
      CC_UNROLL
      for (u32 step = 0; step <= level; ++step) {
        CC_UNROLL
        for (u32 test = 0; test < TESTS; ++test) {
          const u32 other = test ^ (step ? 1u << (level - step) : (2u << level) - 1);
          if (other < test) continue;
          const u32 lower = lesser(keys[test], keys[other]);
          keys[other] = greater(keys[test], keys[other]), keys[test] = lower;
        }
      }
    }
  }

  // Its errors beside the least reliable bits are noted too.
  CC_INLINE void note_the_best() {
    u32 count = RANKS;
    bool has_failed;
    best_mask = candidate(keys[0] % TESTS, has_failed, [&](u32 place, u32) { note(count++, place); });
    open = count ? ~0u >> (32 - count) : 0;
    best_mask |= open >> RANKS << RANKS;
  }

  CC_INLINE void offer_competitors() {
    CC_ROLLED
    for (u32 first = 0; first < TESTS && keys[0] >> TEST_BITS != NO_METRIC; first += AT_ONCE) {
      CC_UNROLL
      for (u32 next = 0; next < AT_ONCE; ++next) {
        if (keys[next] >> TEST_BITS != NO_METRIC) offer(keys[next] % TESTS, (keys[next] >> TEST_BITS) - least_metric);
      }
      move_keys();
    }
  }

  CC_INLINE void offer(u32 test, u32 excess) {
    bool has_failed;
    const u32 mask = candidate(test, has_failed, [&](u32 place, u32 cell) {
      line.cell(place) = u16(next_cell(place, cell, false, true, excess) | DONE << NOTE_SHIFT);
    });
    const u32 differing = (mask ^ best_mask) & open;
    open ^= differing;
    for_bits(differing, [&](u32 index) { write_noted(index, true, excess); });
  }

  CC_INLINE void write_noted(u32 index, bool has_competitor, u32 excess) const {
    const u32 place = line.noted(index), cell = line.cell(place);
    line.cell(place) =
        u16(next_cell(place, cell & VALUE, best_mask >> index & 1, has_competitor, excess) | (cell & ~VALUE));
  }

  CC_INLINE u32 next_cell(u32 place, u32 cell, bool is_changed, bool has_competitor, u32 excess) const {
    const SoftOutput<Single<u32>> output{reliability_in(cell), is_changed, has_competitor, excess, beta};
    return output.next_cell(cell, line.channel_cell(place), alpha);
  }

  const Line& line;
  const u32 alpha;
  u32 keys[TESTS] = {}, reliabilities[GREATER<RANKS, 1>], syndromes[GREATER<RANKS, 1>];
  u32 first_syndrome = 0, first_mask = 0, beta = 0, least_metric = 0;
  u32 best_mask = 0,
      open = 0;  // by noted place: whether the best candidate changes it, and whether it is still to write
};
