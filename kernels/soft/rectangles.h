// Flips the rectangles that bring a turbo decoder's codeword nearer. A rectangle is a row word of least weight times
// such a column word. Write g for a bit's channel value, negated where the codeword is 1: what flipping it costs.
//
// 1. To search a line, take its few least values. Decode each subset of them, set in a zero word, to a word of least
//    weight. Keep the words whose values have a negative sum: for a line of the array, by WORD_MARGIN.
// 2. Search every column and row. For each word kept, sum g over its places in every parallel line, and search those
//    sums as a crossing line.
// 3. Flip the rectangle with the most negative sum, and start again.
#pragma once
#include "generated/declarations.h"
#include "soft/ranking.h"

// `Side` is that of the turbo decoder. The `latest` cells of both sides must hold the codeword.
template <class Team, class Side>
class RectangleSearch {
  using W = typename Team::Shorts;
  using V = typename W::V;
  using Mask = typename W::Mask;
  static constexpr u32 RANKS = SEARCHED_RANKS, SUBSET_BITS = 3;
  static constexpr u32 BIAS = COARSE_LEVELS;  // of each bit's cost, so that it has no sign
  static constexpr u32 MOST_GAIN = RANKS * RANKS * BIAS;
  // A rectangle's key has its cost plus MOST_GAIN, its side, its line and its two subsets. The least is the best.
  static constexpr u32 SIDE_SHIFT = SEARCHED_LENGTH_BITS + 2 * SUBSET_BITS, COST_SHIFT = SIDE_SHIFT + 1;

  struct Word {
    u32 key;  // as far as it is known
    u16 places[RANKS];
  };
  struct Found {
    Word along, across;  // the second has the whole key
  };
  enum Entry : u32 { PLACES = 0, COSTS = RANKS, ENTRIES = 2 * RANKS };  // vectors, for each rank

  const Team& team;
  u16* const entries;
  Found* const best;  // of this thread
  Word* const kept;   // of one side
  u32* const kept_count;

 public:
  CC_INLINE RectangleSearch(const Team& team, const TurboPlan& plan, Arena& arena)
      : team(team),
        entries(arena.take<u16>(is_planned(plan) * ENTRIES * team.threads() * W::width) + team.slot()),
        best(arena.take<Found>(is_planned(plan) * team.threads()) + team.slot()),
        kept(arena.take<Word>(is_planned(plan) * greater(plan.rows.count * plan.rows.subsets.size,
                                                         plan.columns.count * plan.columns.subsets.size))),
        kept_count(arena.take<u32>(1)) {}

  static CC_INLINE bool is_planned(const TurboPlan& plan) {
    return plan.rows.subsets.size && plan.columns.subsets.size;
  }

  CC_INLINE void lower_the_metric(const Side& columns, const Side& rows) const {
    CC_ROLLED
    for (u32 flipped = 0; flipped < MOST_RECTANGLES; ++flipped) {
      best->across.key = MOST_GAIN << COST_SHIFT;
      CC_ROLLED
      for (u32 on_rows = 0; on_rows < 2; ++on_rows)
        search_side(on_rows ? Side(rows) : Side(columns), on_rows ? columns.lines : rows.lines, on_rows);
      const u32 key = team.fold(best->across.key, [](u32 a, u32 b) { return lesser(a, b); });
      if (key >> COST_SHIFT == MOST_GAIN) return;
      if (key == best->across.key) flip(columns, rows, key >> SIDE_SHIFT & 1);
      team.sync();
    }
  }

 private:
  CC_INLINE u16* at(u32 entry) const { return entries + entry * team.threads() * W::width; }

  // Of a bit, in the lines from this one on.
  template <class Lanes>
  static CC_INLINE typename Lanes::V cost_of(const Side& side, u32 place, u32 line) {
    const typename Lanes::V channel = side.template channel_at<Lanes>(place, line),
                            latest = side.template latest_at<Lanes>(place, line);
    const typename Lanes::V sign = Lanes::splat(0) - (latest & Lanes::splat(1));
    return ((channel >> 1 ^ sign) - sign + Lanes::splat(BIAS)) & Lanes::splat(2 * BIAS - 1);
  }

  // In the lines from this one on.
  template <class Lanes>
  static CC_INLINE typename Lanes::V cost_of_word(const Side& side, u32 line, const Word& word) {
    typename Lanes::V sum = Lanes::splat(0);
    CC_ROLLED
    for (u32 k = 0; k < side.lines.weight; ++k) {
      const typename Lanes::V cost = cost_of<Lanes>(side, word.places[k], line);
      sum = sum + select(cost == Lanes::splat(2 * BIAS - 1), Lanes::splat(SATURATED_COST + BIAS), cost);
    }
    return sum;
  }

  // Step 2. A thread searches each line, and then a warp follows up each word.
  CC_OUTLINE void search_side(const Side side, const SoftLines& crossing, u32 on_rows) const {
    if (team.leads()) *kept_count = 0;
    team.sync();
    for (u32 group : team.each(side.groups())) {
      rank(side, group * W::width);
      W::for_each(W::first(side.live(group)) & may_have_words(side.lines.weight),
                  [&](u32 lane) CC_LAMBDA { keep_words(side, group * W::width + lane, on_rows); });
    }
    team.sync();
    for (u32 number : team.warps(*kept_count)) search_across(side, crossing, kept[number]);
    team.sync();
  }

  CC_INLINE void rank(const Side& side, u32 line) const {
    const i32 stride = i32(team.threads() * W::width);
    Ranking<W>{{at(COSTS), stride}, {at(PLACES), stride}}.template find<RANKS>(
        side.lines.length, [&](u32 place) CC_LAMBDA { return cost_of<W>(side, place, line); });
  }

  // The lines whose least costs leave room for a word to keep.
  CC_INLINE Mask may_have_words(u32 weight) const {
    V sum = W::splat(0);
    CC_ROLLED
    for (u32 number = 0; number < weight; ++number) sum = sum + W::load(at(COSTS + number));
    return sum < W::splat(BIAS * weight - WORD_MARGIN);
  }

  // Step 1, for a line of the array.
  CC_INLINE void keep_words(const Side& side, u32 line, u32 on_rows) const {
    const SoftLines& lines = side.lines;
    const u32 lane = line % W::width;
    u32 syndromes[RANKS], costs[RANKS];
    CC_UNROLL
    for (u32 rank = 0; rank < RANKS; ++rank)
      syndromes[rank] = lines.syndromes[at(PLACES + rank)[lane]], costs[rank] = at(COSTS + rank)[lane];
    CC_ROLLED
    for (u32 number = 0; number < lines.subsets.size; ++number) {
      const u32 subset = lines.subsets[number];
      u32 syndrome = 0, sum = 0;
      CC_UNROLL
      for (u32 rank = 0; rank < RANKS; ++rank) {
        const u32 if_taken = -(subset >> rank & 1);
        syndrome ^= syndromes[rank] & if_taken, sum += costs[rank] & if_taken;
      }
      const u32 added = lines.patterns[syndrome];
      sum += lines.radius * cost_of<Single<u16>>(side, lesser(added, lines.length - 1), line);
      if ((added > lines.length) | (sum >= BIAS * lines.weight - WORD_MARGIN)) continue;
      Word& word = kept[team.claim(kept_count)];
      word.key = on_rows << SIDE_SHIFT | (line << SUBSET_BITS | number) << SUBSET_BITS;
      u16* place = word.places;
      CC_ROLLED
      for (u32 left = subset; left; left &= left - 1) *place++ = at(PLACES + lowest_bit(left))[lane];
      *place = u16(added);
    }
  }

  // Visits this thread's share of the parallel lines in which the word costs less than a bound, with that cost.
  template <class Visit>
  CC_INLINE void for_lines_below(const Side& side, const Word& word, u32 bound, Visit visit) const {
    for (u32 first : team.in_warp(side.lines.count, W::width)) {
      const V sums = cost_of_word<W>(side, first, word);
      W::for_each(W::first(side.lines.count - first) & (sums < W::splat(bound)),
                  [&](u32 lane) CC_LAMBDA { visit(first + lane, W::lane(sums, lane)); });
    }
  }

  // The least costs of the word, each above its line. One that is as much as all the others can gain is left NONE.
  CC_INLINE void rank_across(const Side& side, const Word& word, u32 (&least)[RANKS]) const {
    const u32 zero = BIAS * side.lines.weight;
    u32 gain = 0, own[RANKS] = {NONE, NONE, NONE, NONE};
    for_lines_below(side, word, zero, [&](u32, u32 sum) CC_LAMBDA { gain += zero - sum; });
    for_lines_below(side, word, zero + lesser(team.sum_in_warp(gain), MOST_GAIN), [&](u32 line, u32 sum) CC_LAMBDA {
      u32 entering = sum << 16 | line;
      CC_UNROLL
      for (u32& held : own) {
        const u32 lower = lesser(held, entering);
        entering = greater(held, entering), held = lower;
      }
    });
    CC_UNROLL
    for (u32& found : least) {
      found = team.fold_in_warp(own[0], [](u32 a, u32 b) { return lesser(a, b); });
      const bool was_own = found == own[0];
      CC_UNROLL
      for (u32 rank = 0; rank < RANKS; ++rank)
        own[rank] = !was_own ? own[rank] : rank + 1 < RANKS ? own[rank + 1] : NONE;
    }
  }

  // Step 1, for the word's costs in the parallel lines.
  CC_INLINE void search_across(const Side& side, const SoftLines& crossing, const Word& along) const {
    u32 least[RANKS], listed = 0;
    rank_across(side, along, least);
    CC_UNROLL
    for (u32 found : least) listed += found != NONE;
    for (u32 number : team.in_warp(listed < crossing.weight ? 0 : crossing.subsets.size)) {
      const u32 subset = crossing.subsets[number];
      if (subset >> listed) continue;
      u32 syndrome = 0, cost = MOST_GAIN - BIAS * side.lines.weight * crossing.weight;
      CC_UNROLL
      for (u32 rank = 0; rank < RANKS; ++rank) {
        if (subset >> rank & 1) syndrome ^= crossing.syndromes[least[rank] & 0xFFFF], cost += least[rank] >> 16;
      }
      const u32 added = crossing.patterns[syndrome];
      if (added > crossing.length) continue;
      if (crossing.radius) cost += cost_of_word<Single<u16>>(side, added, along);
      const u32 key = lesser(cost, MOST_GAIN) << COST_SHIFT | along.key | number;
      if (key >= best->across.key) continue;
      best->along = along, best->across.key = key;
      u16* place = best->across.places;
      CC_UNROLL
      for (u32 rank = 0; rank < RANKS; ++rank) {
        if (subset >> rank & 1) *place++ = u16(least[rank]);
      }
      *place = u16(added);
    }
  }

  // Step 3, for this thread's best.
  CC_INLINE void flip(const Side& columns, const Side& rows, bool is_from_a_row) const {
    const u16* const its_rows = (is_from_a_row ? best->across : best->along).places;
    const u16* const its_columns = (is_from_a_row ? best->along : best->across).places;
    CC_ROLLED
    for (u32 i = 0; i < columns.lines.weight; ++i) {
      CC_ROLLED
      for (u32 j = 0; j < rows.lines.weight; ++j) {
        columns.flip(its_rows[i], its_columns[j]);
        rows.flip(its_columns[j], its_rows[i]);
      }
    }
  }
};
