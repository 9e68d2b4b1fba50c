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
  static constexpr u32 RANKS = SEARCHED_RANKS, LINE_BITS = 17;
  static constexpr u32 BIAS = COARSE_LEVELS;  // of each bit's cost, so that it has no sign
  static constexpr u32 MOST_GAIN = RANKS * RANKS * BIAS;

  // One thread's memory.
  struct Work {
    u32 along[RANKS], across[RANKS];  // the places of a word in its line, and of one that crosses it
    u32 least[RANKS];                 // of the sums across, each above the number of its line
    u32 best_along[RANKS], best_across[RANKS];
    u32 best;  // that rectangle's cost plus MOST_GAIN, above the number of its line among the columns and the rows
  };
  enum Entry : u32 { PLACES = 0, COSTS = RANKS, ENTRIES = 2 * RANKS };  // vectors, for each rank

  const Team& team;
  Work* const work;
  u16* const entries;

 public:
  CC_INLINE RectangleSearch(const Team& team, const TurboPlan& plan, Arena& arena)
      : team(team),
        work(arena.take<Work>(is_planned(plan) ? team.threads() : 0) + team.slot()),
        entries(arena.take<u16>(is_planned(plan) ? ENTRIES * team.threads() * W::width : 0) + team.slot()) {}

  static CC_INLINE bool is_planned(const TurboPlan& plan) {
    return plan.rows.subsets.size && plan.columns.subsets.size;
  }

  CC_INLINE void lower_the_metric(const Side& columns, const Side& rows) const {
    CC_ROLLED
    for (u32 flipped = 0; flipped < MOST_RECTANGLES; ++flipped) {
      work->best = MOST_GAIN << LINE_BITS;
      CC_ROLLED
      for (u32 on_rows = 0; on_rows < 2; ++on_rows)
        search_lines(on_rows ? Side(rows) : Side(columns), on_rows ? columns.lines : rows.lines,
                     on_rows * columns.lines.count);
      const u32 best = team.fold(work->best, [](u32 a, u32 b) { return lesser(a, b); });
      if (best >> LINE_BITS == MOST_GAIN) return;
      if (best == work->best) flip(columns, rows, (best & ((1 << LINE_BITS) - 1)) >= columns.lines.count);
      team.sync();
    }
  }

 private:
  CC_INLINE u16* at(u32 entry) const { return entries + entry * team.threads() * W::width; }

  // From the cells of a bit.
  template <class Lanes>
  static CC_INLINE typename Lanes::V cost_of(typename Lanes::V channel, typename Lanes::V latest) {
    const typename Lanes::V sign = Lanes::splat(0) - (latest & Lanes::splat(1));
    return ((channel >> 1 ^ sign) - sign + Lanes::splat(BIAS)) & Lanes::splat(2 * BIAS - 1);
  }

  // In the lines from this one on.
  template <class Lanes>
  static CC_INLINE typename Lanes::V cost_of_word(const Side& side, u32 line, const u32* word) {
    typename Lanes::V sum = Lanes::splat(0);
    CC_ROLLED
    for (u32 k = 0; k < side.lines.weight; ++k) {
      const u32 cell = word[k] * side.pitch + line;
      const typename Lanes::V cost = cost_of<Lanes>(Lanes::load(side.channel + cell), Lanes::load(side.latest + cell));
      sum = sum + select(cost == Lanes::splat(2 * BIAS - 1), Lanes::splat(SATURATED_COST + BIAS), cost);
    }
    return sum;
  }

  CC_INLINE void rank(Strided<u16> channel, Strided<u16> latest, u32 length) const {
    const i32 stride = i32(team.threads() * W::width);
    Ranking<W>{{at(COSTS), stride}, {at(PLACES), stride}}.template find<RANKS>(
        length, [&](u32 place) CC_LAMBDA { return cost_of<W>(W::load(channel[place]), W::load(latest[place])); });
  }

  // The lines whose least costs leave room for a word that gains.
  CC_INLINE Mask may_have_words(u32 weight) const {
    V sum = W::splat(0);
    CC_ROLLED
    for (u32 number = 0; number < weight; ++number) sum = sum + W::load(at(COSTS + number));
    return sum < W::splat(BIAS * weight - WORD_MARGIN);
  }

  // Step 1. Returns the place that decoding adds to a subset, or NONE unless that gives a word to keep.
  CC_INLINE u32 complete(const Side& side, u32 line, u32 subset, const u32 (&syndromes)[RANKS],
                         const u32 (&costs)[RANKS]) const {
    const SoftLines& lines = side.lines;
    u32 syndrome = 0, sum = 0;
    CC_UNROLL
    for (u32 number = 0; number < RANKS; ++number) {
      const u32 if_taken = -(subset >> number & 1);
      syndrome ^= syndromes[number] & if_taken, sum += costs[number] & if_taken;
    }
    const u32 place = lines.patterns[syndrome], cell = lesser(place, lines.length - 1) * side.pitch + line;
    sum += lines.radius * cost_of<Single<u16>>(side.channel[cell], side.latest[cell]);
    return (place <= lines.length) & (sum < BIAS * lines.weight - WORD_MARGIN) ? place : NONE;
  }

  CC_INLINE void search_line(const Side& side, const SoftLines& crossing, u32 line, u32 first_line) const {
    const u32 lane = line % W::width;
    u32 syndromes[RANKS], costs[RANKS];
    CC_UNROLL
    for (u32 number = 0; number < RANKS; ++number)
      syndromes[number] = side.lines.syndromes[at(PLACES + number)[lane]], costs[number] = at(COSTS + number)[lane];
    CC_ROLLED
    for (u32 number = 0; number < side.lines.subsets.size; ++number) {
      const u32 subset = side.lines.subsets[number], last_place = complete(side, line, subset, syndromes, costs);
      if (last_place == NONE) continue;
      u32* place = work->along;
      CC_ROLLED
      for (u32 left = subset; left; left &= left - 1) *place++ = at(PLACES + lowest_bit(left))[lane];
      *place = last_place;
      search_across(side, crossing, first_line + line);
    }
  }

  // Step 2. Lines are numbered from `first_line` on.
  CC_OUTLINE void search_lines(const Side side, const SoftLines& crossing, u32 first_line) const {
    for (u32 group : team.each(side.groups())) {
      rank(side.group(side.channel, group), side.group(side.latest, group), side.lines.length);
      W::for_each(W::first(side.live(group)) & may_have_words(side.lines.weight),
                  [&](u32 lane) CC_LAMBDA { search_line(side, crossing, group * W::width + lane, first_line); });
    }
  }

  // Visits the parallel lines in which the word costs less than a bound, with that cost.
  template <class Visit>
  CC_INLINE void for_lines_below(const Side& side, u32 bound, Visit visit) const {
    CC_ROLLED
    for (u32 first = 0; first < side.lines.count; first += W::width) {
      const V sums = cost_of_word<W>(side, first, work->along);
      W::for_each(W::first(side.lines.count - first) & (sums < W::splat(bound)),
                  [&](u32 lane) CC_LAMBDA { visit(first + lane, W::lane(sums, lane)); });
    }
  }

  // A line that costs as much as all the others can gain is in no rectangle, and is left out. Returns how many are not.
  CC_INLINE u32 rank_across(const Side& side) const {
    const u32 zero = BIAS * side.lines.weight;
    u32 gain = 0, count = 0, *const least = work->least;
    for_lines_below(side, zero, [&](u32, u32 sum) CC_LAMBDA { gain += zero - sum; });
    for_lines_below(side, zero + lesser(gain, MOST_GAIN), [&](u32 line, u32 sum) CC_LAMBDA {
      u32 key = sum << 16 | line;
      CC_ROLLED
      for (u32 number = 0; number < lesser(count, RANKS); ++number) {
        const u32 kept = least[number];
        least[number] = lesser(kept, key), key = greater(kept, key);
      }
      if (count < RANKS) least[count] = key;
      ++count;
    });
    return count;
  }

  CC_OUTLINE void search_across(const Side& side, const SoftLines& crossing, u32 line_number) const {
    const u32 count = rank_across(side);
    CC_ROLLED
    for (u32 number = 0; number < crossing.subsets.size && count >= crossing.weight; ++number) {
      if (highest_bit(crossing.subsets[number]) >= count) continue;
      u32 syndrome = 0, *place = work->across;
      CC_ROLLED
      for (u32 left = crossing.subsets[number]; left; left &= left - 1)
        syndrome ^= crossing.syndromes[*place++ = work->least[lowest_bit(left)] & 0xFFFF];
      *place = crossing.patterns[syndrome];
      if (*place <= crossing.length) consider_rectangle(side, crossing.weight, line_number);
    }
  }

  CC_INLINE void consider_rectangle(const Side& side, u32 lines, u32 line_number) const {
    u32 cost = MOST_GAIN - BIAS * side.lines.weight * lines;
    CC_ROLLED
    for (u32 k = 0; k < lines; ++k) cost += cost_of_word<Single<u16>>(side, work->across[k], work->along);
    if (cost >= MOST_GAIN || (cost << LINE_BITS | line_number) >= work->best) return;
    work->best = cost << LINE_BITS | line_number;
    CC_ROLLED
    for (u32 k = 0; k < RANKS; ++k) work->best_along[k] = work->along[k], work->best_across[k] = work->across[k];
  }

  // Step 3, for this thread's best.
  CC_INLINE void flip(const Side& columns, const Side& rows, bool is_from_a_row) const {
    const u32* const its_rows = is_from_a_row ? work->best_across : work->best_along;
    const u32* const its_columns = is_from_a_row ? work->best_along : work->best_across;
    CC_ROLLED
    for (u32 i = 0; i < columns.lines.weight; ++i) {
      CC_ROLLED
      for (u32 j = 0; j < rows.lines.weight; ++j) {
        columns.latest[its_rows[i] * columns.pitch + its_columns[j]] ^= 1;
        rows.latest[its_columns[j] * rows.pitch + its_rows[i]] ^= 1;
      }
    }
  }
};
