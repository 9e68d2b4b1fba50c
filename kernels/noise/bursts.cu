// The channels that damage regions.
#include "noise/page.h"

// A warp takes each array, and its events in turn: the arrivals of a Poisson process up to the time `rate`. All its
// lanes make the same `draws`, and `damage` shares the cells of an event among them.
template <class Damage>
CC_INLINE void for_events(const Seed& seed, const Page& page, double rate, Damage damage) {
  const u32 array = thread_number() / WARP;
  if (array >= page.arrays) return;
  Draws draws(seed, array), symbol_draws(seed.other(1), thread_number());
  for (double time = draws.exponential(); time < rate; time += draws.exponential()) {
    damage(array, draws, symbol_draws);
    __syncwarp();  // the next event may cover the same cells
  }
}

extern "C" __global__ void clusters(CC_PAGE_PARAMETERS, double rate, u32 height, u32 width, u32 erase) {
  const Page page = CC_PAGE;
  for_events(CC_SEED, page, rate, [&](u32 array, Draws& draws, Draws& symbol_draws) {
    const u32 top = draws.below(rows - height + 1), left = draws.below(columns - width + 1);
    for (u32 cell = threadIdx.x % WARP; cell < height * width; cell += WARP)
      page.randomise(page.place(array, top + cell / width, left + cell % width), symbol_draws, erase);
  });
}

// The cells along one side that lie within `reach` of a point.
struct Span {
  u32 first, count;
  CC_INLINE Span(double middle, double reach, u32 side)
      : first(middle > reach ? u32(middle - reach) : 0), count(lesser(u32(middle + reach) + 1, side) - first) {}
};

extern "C" __global__ void scratches(CC_PAGE_PARAMETERS, double rate, double length, double width, u32 erase) {
  const Page page = CC_PAGE;
  for_events(CC_SEED, page, rate, [&](u32 array, Draws& draws, Draws& symbol_draws) {
    const double y = draws.uniform() * rows, x = draws.uniform() * columns, angle = draws.uniform();
    const double sine = cospi(0.5 - angle), cosine = cospi(angle);
    const Span down(y, (length * sine + width * fabs(cosine)) / 2, rows);
    const Span across(x, (length * fabs(cosine) + width * sine) / 2, columns);
    for (u32 cell = threadIdx.x % WARP; cell < down.count * across.count; cell += WARP) {
      const u32 row = down.first + cell / across.count, column = across.first + cell % across.count;
      const double dy = row + 0.5 - y, dx = column + 0.5 - x;
      if (fabs(dy * sine + dx * cosine) < length / 2 && fabs(dy * cosine - dx * sine) < width / 2)
        page.randomise(page.place(array, row, column), symbol_draws, erase);
    }
  });
}

// In the next kernels, an array has an entry for each row and then for each column.
CC_INLINE u32 row_entry(const Page& page, u32 array, u32 row) { return array * (page.rows + page.columns) + row; }
CC_INLINE u32 column_entry(const Page& page, u32 array, u32 column) {
  return row_entry(page, array, page.rows + column);
}

extern "C" __global__ void choose_lines(CC_PAGE_PARAMETERS, u8* chosen, u32 row_count, u32 column_count) {
  const Page page = CC_PAGE;
  const u32 array = thread_number();
  if (array >= arrays) return;
  Draws draws(CC_SEED, array);
  sample(draws, rows, row_count, chosen + row_entry(page, array, 0), [](u32) {});
  sample(draws, columns, column_count, chosen + column_entry(page, array, 0), [](u32) {});
}

extern "C" __global__ void fill_lines(CC_PAGE_PARAMETERS, const u8* chosen, u32 erase) {
  const Page page = CC_PAGE;
  const u32 place = thread_number();
  if (place >= page.places()) return;
  const Page::Position at = page.position(place);
  Draws draws(CC_SEED, place);
  if (chosen[row_entry(page, at.array, at.row)] || chosen[column_entry(page, at.array, at.column)])
    page.randomise(place, draws, erase);
}

// For each row and column, the first one of its tile.
extern "C" __global__ void cut_tiles(CC_PAGE_PARAMETERS, u32* tile_starts, double stays) {
  const Page page = CC_PAGE;
  const u32 array = thread_number() / 2;
  const bool is_across = thread_number() % 2;
  if (array >= arrays) return;
  u32* starts = tile_starts + (is_across ? column_entry(page, array, 0) : row_entry(page, array, 0));
  Draws draws(CC_SEED, thread_number());
  for (u32 line = 0, start = 0; line < (is_across ? columns : rows); ++line) {
    if (!draws.chance(stays)) start = line;
    starts[line] = start;
  }
}

// The cells of a tile agree on its state, since each draws it for the tile's corner.
extern "C" __global__ void damage_tiles(CC_PAGE_PARAMETERS, const u32* tile_starts, double bad, double p_bad,
                                        double p_good) {
  const Page page = CC_PAGE;
  const u32 place = thread_number();
  if (place >= page.places()) return;
  const Page::Position at = page.position(place);
  const u32 corner = page.place(at.array, tile_starts[row_entry(page, at.array, at.row)],
                                tile_starts[column_entry(page, at.array, at.column)]);
  const double p = Draws(CC_SEED.other(1), corner).chance(bad) ? p_bad : p_good;
  Draws draws(CC_SEED, place);
  if (p > 0 && draws.chance(p)) page.corrupt(place, draws);
}
