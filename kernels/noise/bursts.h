// Damage to regions. cc2d_gpu/_plans/noise.py describes each plan.
#pragma once
#include "noise/draws.h"

// A warp takes each array, and its patches in turn. A patch has three draws, and then one for each cell of its window.
template <class Team, class F>
struct PatchesKernel : KernelBase<Team, F, PatchesJob> {
  CC_KERNEL_MEMBERS(PatchesJob);
  CC_INLINE PatchesKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.warps(group.count)) {
      const Damaged page(job, plan.medium, group.array(member));
      ItsDraws draws(Stream(job.streams, group.array(member)), 0);
      const u32 count = rank_among(plan.counts.data(), plan.counts.size, draws.at(0));
      CC_ROLLED
      for (u32 patch = 0; patch < count; ++patch) {
        const u64 first = 1 + patch * (3 + u64(plan.height) * plan.width);
        plan.sines.size ? scratch(page, draws, first) : cluster(page, draws, first);
        team.sync_warp();
      }
    }
  }

 private:
  using ItsDraws = Draws<typename Team::Integers>;

  CC_INLINE void cluster(const Damaged& page, ItsDraws& draws, u64 first) const {
    const u32 top = below(draws.at(first), plan.medium.rows - plan.height + 1);
    const u32 left = below(draws.at(first + 1), plan.medium.columns - plan.width + 1);
    fill(page, draws, first + 3, top, left, [](u32, u32) { return true; });
  }

  CC_INLINE void scratch(const Damaged& page, ItsDraws& draws, u64 first) const {
    const Medium medium = plan.medium;
    const i64 y = middle(draws.at(first), medium.rows), x = middle(draws.at(first + 1), medium.columns);
    const u32 angle = below(draws.at(first + 2), plan.sines.size);
    const i64 sine = i32(plan.sines[angle]), cosine = i32(plan.cosines[angle]);
    const i64 half_length = i64(plan.halves[0]), half_width = i64(plan.halves[1]);
    const u32 top = window(y, medium.rows - plan.height), left = window(x, medium.columns - plan.width);
    fill(page, draws, first + 3, top, left, [&](u32 row, u32 column) {
      const i64 down = centre(row) - y, across = centre(column) - x;
      return magnitude(down * cosine - across * sine) < half_width &&
             magnitude(down * sine + across * cosine) < half_length;
    });
  }

  static CC_INLINE i64 centre(u32 cell) { return (2 * i64(cell) + 1) << (PLACE_FRACTION_BITS - 1); }
  static CC_INLINE i64 middle(u64 draw, u32 side) {
    return i64(below(draw, side)) << PLACE_FRACTION_BITS | i64(draw % (1 << PLACE_FRACTION_BITS));
  }
  CC_INLINE u32 window(i64 middle, u32 last) const {
    return lesser(greater(u32(middle >> PLACE_FRACTION_BITS), plan.reach) - plan.reach, last);
  }

  template <class Covers>
  CC_INLINE void fill(const Damaged& page, ItsDraws& draws, u64 first, u32 top, u32 left, Covers covers) const {
    const u32 height = plan.height, width = plan.width, columns = plan.medium.columns, harm = plan.harm;
    CC_ROLLED
    for (u32 row = 0; row < height; ++row) {
      for (u32 column : team.in_warp(width)) {
        if (covers(top + row, left + column))
          page.harm(harm, (top + row) * columns + left + column, draws.at(first + u64(row) * width + column));
      }
    }
  }
};

// Good and bad tiles. A team takes each array, and a thread each tile. The cells' draws are numbered tile by tile.
template <class Team, class F>
struct TilesKernel : KernelBase<Team, F, TilesJob> {
  CC_KERNEL_MEMBERS(TilesJob);
  u32 *const tops, *const lefts;  // the number of tiles along the axis, then where each starts, then the end

  CC_INLINE TilesKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        tops(arena.take<u32>(plan.medium.rows + 2)),
        lefts(arena.take<u32>(plan.medium.columns + 2)) {}

  CC_INLINE void run(const Group& group) {
    const Damaged page(job, plan.medium, group.array(0));
    const Stream stream(job.streams, group.array(0));
    const u32 rows = plan.medium.rows, columns = plan.medium.columns;
    ItsDraws of_tiles(stream, 0), errors(stream, 1), values(stream, 2);
    if (team.leads()) cut(of_tiles, 0, rows, tops), cut(of_tiles, rows, columns, lefts);
    team.sync();
    const u64 bad = plan.chances[1], in_good = plan.chances[2], in_bad = plan.chances[3];
    const u32 bands = tops[0], in_band = lefts[0];
    for (u32 band : team.warps(bands)) {
      for (u32 tile : team.in_warp(in_band)) {
        const u64 chance = of_tiles.at(rows + columns + band * in_band + tile) < bad ? in_bad : in_good;
        if (!chance) continue;
        const u32 top = tops[band + 1], bottom = tops[band + 2], left = lefts[tile + 1], right = lefts[tile + 2];
        CC_ROLLED
        for (u32 row = top, number = top * columns + (bottom - top) * left; row < bottom; ++row) {
          CC_ROLLED
          for (u32 column = left; column < right; ++column, ++number) {
            if (errors.at(number) < chance) page.harm(CORRUPT, row * columns + column, values.at(number));
          }
        }
      }
    }
  }

 private:
  using ItsDraws = Draws<typename Team::Integers>;

  CC_INLINE void cut(ItsDraws& draws, u32 first_draw, u32 lines, u32* starts) const {
    const u64 chance = plan.chances[0];
    u32 count = 1;
    starts[1] = 0;
    CC_ROLLED
    for (u32 line = 1; line < lines; ++line) starts[count + 1] = line, count += draws.at(first_draw + line) < chance;
    starts[0] = count, starts[count + 1] = lines;
  }
};

// A thread takes each array, since neighbouring grains share symbols.
template <class Team, class F>
struct GrainsKernel : KernelBase<Team, F, GrainsJob> {
  CC_KERNEL_MEMBERS(GrainsJob);
  CC_INLINE GrainsKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    for (u32 member : team.each(group.count)) damage(group.array(member));
  }

 private:
  // The tiles start `skipped` cells before the edge.
  struct Axis {
    u32 cells, size, skipped;
    CC_INLINE u32 tiles() const { return (cells + skipped + size - 1) / size; }
    CC_INLINE u32 start(u32 tile) const { return greater(tile * size, skipped) - skipped; }
    CC_INLINE u32 end(u32 tile) const { return lesser((tile + 1) * size - skipped, cells); }
  };

  CC_INLINE void damage(i64 array) const {
    const Damaged page(job, plan.medium, array);
    const u32 columns = plan.medium.columns;
    const Divider bits = plan.bits;
    Draws<typename Team::Integers> draws(Stream(job.streams, array), 0);
    const Axis down{plan.medium.rows, plan.height, below(draws.at(0), plan.height)};
    const Axis across{columns * bits.value, plan.width, below(draws.at(1), plan.width)};
    const u32 tiles_across = across.tiles();
    for_hits(draws, 2, plan.gaps, u64(down.tiles()) * tiles_across, [&](u64 tile, u64) CC_LAMBDA {
      const u32 band = u32(tile) / tiles_across, in_band = u32(tile) - band * tiles_across;
      const u32 top = down.start(band), bottom = down.end(band), left = across.start(in_band),
                right = across.end(in_band);
      const Divider::Result last = bits.divide(right - 1);
      const u32 winner = page.get((bottom - 1) * columns + last.quotient) >> (bits.value - 1 - last.remainder) & 1;
      CC_ROLLED
      for (u32 cell = left; cell < right; ++cell) {
        const Divider::Result at = bits.divide(cell);
        const u32 shift = bits.value - 1 - at.remainder;
        CC_ROLLED
        for (u32 place = top * columns + at.quotient; place < bottom * columns; place += columns)
          page.set(place, (page.get(place) & ~(1u << shift)) | winner << shift);
      }
    });
  }
};
