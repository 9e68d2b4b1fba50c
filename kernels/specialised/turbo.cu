// Turbo decoding of a product whose lines decode by a table, with a thread for each line. An array takes three bytes of
// shared memory for each bit, and small arrays share a warp.
//   Rows, Columns     the COUNT of the lines, and what chase_line.h takes
//   PASSES
//   HAS_EXTRINSIC     whether `extrinsic` is real
//   SCRATCH_BYTES     of a block, for the search for rectangles, or 0 if there is none
#include "rules/reliabilities.h"
#include "rules/turbo.h"
#include "specialised/chase_line.h"
#include "specialised/elements.h"

namespace general {
#include "cuda/team.h"
#include "soft/rectangles.h"
}  // namespace general

constexpr u32 BITS = SYMBOL_BITS, HEIGHT = Rows::COUNT, WIDTH = Columns::COUNT, SIZE = HEIGHT * WIDTH;
constexpr u32 TEAM = THREADS / MEMBERS;
// The bits of a row's symbols lie in planes. A row is an odd number of words from the next, in cells and in bytes.
constexpr u32 CELL_PITCH = (PARTS<WIDTH * BITS, 2> | 1) * 2, BYTE_PITCH = (PARTS<WIDTH * BITS, 4> | 1) * 4;
constexpr u32 NOTED =
    GREATER<Rows::FLIPS + Rows::IS_EVEN + Rows::SLOTS, Columns::FLIPS + Columns::IS_EVEN + Columns::SLOTS>;
using Place = Either<(GREATER<Rows::LENGTH, Columns::LENGTH> <= 256), u8, u16>;

struct alignas(4) Array {
  u16 cells[HEIGHT * CELL_PITCH];
  signed char channel[HEIGHT * BYTE_PITCH];  // each bit's value
};

struct Shared {
  struct {
    alignas(16) u32 of_columns[Columns::LENGTH];  // the syndrome of each bit
    alignas(16) u32 of_rows[Rows::LENGTH];
  } tables;
  Array arrays[MEMBERS];
  Place noted[NOTED][THREADS];
  u32 exchange[THREADS / WARP];
};

// The offset of a bit of the array, among rows that are so far apart.
CC_INLINE u32 offset_of(u32 row, u32 column, u32 bit, u32 pitch) { return row * pitch + bit * WIDTH + column; }
CC_INLINE u32 offset_in_line(bool on_rows, u32 line, u32 place, u32 pitch) {
  return offset_of(on_rows ? line : place / BITS, on_rows ? place / BITS : line, place % BITS, pitch);
}

template <bool OnRows>
struct Line : Either<OnRows, Rows, Columns> {
  using Kind = Either<OnRows, Rows, Columns>;
  Shared& shared;
  Array& array;
  const u16* patterns;
  u32 number;

  CC_INLINE Line(Shared& shared, Array& array, const general::TurboPlan& plan)
      : shared(shared),
        array(array),
        patterns((OnRows ? plan.rows : plan.columns).patterns.data()),
        number(threadIdx.x % TEAM) {}

  CC_INLINE bool exists() const { return number < Kind::COUNT; }
  CC_INLINE u16& cell(u32 place) const { return array.cells[offset_in_line(OnRows, number, place, CELL_PITCH)]; }
  CC_INLINE u32 channel_cell(u32 place) const {
    return 2 * (ZERO_LEVEL + array.channel[offset_in_line(OnRows, number, place, BYTE_PITCH)]);
  }
  CC_INLINE u32 syndrome(u32 place) const {
    return (OnRows ? shared.tables.of_rows + place : shared.tables.of_columns + place)[0];
  }
  CC_INLINE const u16* pattern(u64 syndrome) const { return patterns + syndrome * Kind::SLOTS; }
  CC_INLINE Place& noted(u32 index) const { return shared.noted[index][threadIdx.x]; }

  template <class Visit>
  CC_INLINE void for_places(Visit visit) const {
    constexpr u32 symbols = Kind::LENGTH / BITS, at_once = BITS < 4 ? 4 / BITS : 1, left_over = symbols % at_once;
    const auto visit_from = [&](u32 first, u32 count) {
      CC_UNROLL
      for (u32 next = 0; next != count * BITS; ++next) {
        const u32 symbol = first + next / BITS;
        visit(first * BITS + next,
              array.cells[offset_of(OnRows ? number : symbol, OnRows ? symbol : number, next % BITS, CELL_PITCH)]);
      }
    };
    CC_ROLLED
    for (u32 first = 0; first != symbols - left_over; first += at_once) visit_from(first, at_once);
    visit_from(symbols - left_over, left_over);
  }

  CC_INLINE bool has_syndrome() const {
    u32 sum = 0;
    if (exists()) for_places([&](u32 place, u32 cell) { sum ^= (cell & 1) * syndrome(place); });
    return sum;
  }

  CC_INLINE bool lacks_a_candidate(u32 alpha) const { return exists() && !ChaseLine<Line>(*this, alpha).decode(); }
};

// The rows of an array or its columns, as the search for rectangles takes them. They share their cells.
struct Side {
  const general::SoftLines& lines;
  Array& array;
  bool on_rows;

  CC_INLINE u32 groups() const { return lines.count; }
  CC_INLINE u32 live(u32) const { return 1; }
  template <class>
  CC_INLINE u32 channel_at(u32 place, u32 line) const {
    return 2 * (ZERO_LEVEL + array.channel[offset_in_line(on_rows, line, place, BYTE_PITCH)]);
  }
  template <class>
  CC_INLINE u16& latest_at(u32 place, u32 line) const {
    return array.cells[offset_in_line(on_rows, line, place, CELL_PITCH)];
  }
  CC_INLINE void flip(u32 place, u32 line) const { latest_at<void>(place, line) ^= on_rows; }
};

using BlockTeam = general::BlockTeam<u8, true>;
using RectangleSearch = general::RectangleSearch<BlockTeam, Side>;

struct Buffers {
  const u32 *llrs, *summaries;
  Symbol* decisions;
  u8* status;
  u32* extrinsic;
};

// A block's arrays take their passes in step. A thread's own array is that of its team.
struct Turbo {
  Shared& shared;
  const general::TurboPlan& plan;
  const RectangleSearch& rectangles;
  const Buffers& buffers;
  const Group& group;

  CC_INLINE void run() const {
    for (u32 member = 0; member < group.count; ++member) load(member);
    __syncthreads();
    bool is_going = threadIdx.x / TEAM < group.count;
    TurboProgress progress{!any_in_team(is_going && (line<false>().has_syndrome() || line<true>().has_syndrome()))};
    CC_ROLLED
    for (u32 done = 0;; ++done) {
      const bool is_decided = is_going && progress.is_decided(done, PASSES);
      for_members(is_decided && progress.is_codeword && done && SCRATCH_BYTES, [&](u32 member) { search(member); });
      for_members(is_decided, [&](u32 member) { store(member); });
      if (is_decided && threadIdx.x % TEAM == 0)
        buffers.status[group.array(threadIdx.x / TEAM)] = progress.is_codeword ? BEYOND_RADIUS : FAILED;
      progress.is_stored |= is_decided, is_going &= HAS_EXTRINSIC || !is_decided;
      if (!__syncthreads_or(is_going)) return;

      const bool is_last = HAS_EXTRINSIC && is_going && progress.is_at_its_last(done);
      for_members(is_last, [&](u32 member) { add_shares(member, false); });
      const u32 alpha = progress.alpha(done, plan.alphas);
      progress.is_codeword = done % 2 ? pass<true>(is_going, alpha) : pass<false>(is_going, alpha);
      for_members(is_last, [&](u32 member) { add_shares(member, true); });
      is_going &= !is_last;
    }
  }

 private:
  template <bool OnRows>
  CC_INLINE Line<OnRows> line() const {
    return {shared, shared.arrays[threadIdx.x / TEAM], plan};
  }

  // It is a barrier too.
  static CC_INLINE bool any_in_team(bool flag) {
    if (MEMBERS == 1) return __syncthreads_or(flag);
    __syncwarp();
    return __ballot_sync(WHOLE_WARP, flag) >> threadIdx.x / TEAM * TEAM & ~0u >> (WARP - TEAM) % WARP;
  }

  // The whole block visits each member whose team wants it.
  template <class Visit>
  static CC_INLINE void for_members(bool is_wanted, Visit visit) {
    const u32 votes = MEMBERS == 1 ? is_wanted : __ballot_sync(WHOLE_WARP, is_wanted);
    CC_ROLLED
    for (u32 member = 0; votes && member < MEMBERS; ++member) {
      if (!(votes >> member * TEAM % WARP & 1)) continue;
      visit(member);
      __syncthreads();
    }
  }

  // Visits (the bit's number in the array, its cell, its channel value).
  template <class Visit>
  CC_INLINE void for_cells(u32 member, Visit visit) const {
    Array& array = shared.arrays[member];
    CC_IN_PAIRS
    for (u32 number : shared_out(SIZE * BITS)) {
      const u32 row = number / (WIDTH * BITS), place = number % (WIDTH * BITS);
      visit(number, array.cells[offset_in_line(true, row, place, CELL_PITCH)],
            array.channel[offset_in_line(true, row, place, BYTE_PITCH)]);
    }
  }

  CC_INLINE void load(u32 member) const {
    const u32* const llrs = buffers.llrs + group.array(member) * SIZE * BITS;
    const u32 mean_exponent = buffers.summaries[2 * group.array(member)];
    for_cells(member, [&](u32 number, u16& cell, signed char& channel) {
      const u32 llr = llrs[number];
      cell = channel_cell(coarse_weight_of(reliability_of(llr), mean_exponent), is_negative(llr));
      channel = static_cast<signed char>((cell >> 1) - ZERO_LEVEL);
    });
  }

  // Returns whether the team's decisions are a codeword.
  template <bool OnRows>
  CC_INLINE bool pass(bool is_going, u32 alpha) const {
    const bool may_be = !any_in_team(!is_going || line<OnRows>().lacks_a_candidate(alpha));
    return !any_in_team(!may_be || line<!OnRows>().has_syndrome());
  }

  CC_INLINE void search(u32 member) const {
    if constexpr (SCRATCH_BYTES > 0)
      rectangles.lower_the_metric({plan.columns, shared.arrays[member], false},
                                  {plan.rows, shared.arrays[member], true});
  }

  CC_INLINE void store(u32 member) const {
    CC_IN_PAIRS
    for (u32 place : shared_out(SIZE)) {
      u32 symbol = 0;
      CC_UNROLL
      for (u32 bit = 0; bit < BITS; ++bit)
        symbol =
            2 * symbol + (shared.arrays[member].cells[offset_of(place / WIDTH, place % WIDTH, bit, CELL_PITCH)] & 1);
      (buffers.decisions + group.array(member) * SIZE)[place] = Symbol(symbol);
    }
  }

  // An extrinsic value is what the last two passes have added to the channel's. The first share waits in its place.
  CC_INLINE void add_shares(u32 member, bool is_second) const {
    u32* const extrinsic = buffers.extrinsic + group.array(member) * SIZE * BITS;
    for_cells(member, [&](u32 number, u32 cell, i32 channel) {
      const i32 share = i32(cell >> 1) - i32(ZERO_LEVEL) - channel;
      extrinsic[number] =
          is_second ? extrinsic_of(i32(extrinsic[number]) + share, buffers.summaries[2 * group.array(member)]) : share;
    });
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_turbo(const u8* tables, const u32* chosen, const u32* llrs, const u32* summaries, Symbol* decisions,
                      u8* status, u32* extrinsic, i64 arrays, u8* scratch) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const auto& plan = plan_among<general::TurboPlan>(tables);
  Arena exchange = arena_at(shared.exchange), own_scratch = arena_at(scratch + u64(blockIdx.x) * SCRATCH_BYTES);
  const BlockTeam team(exchange);
  const RectangleSearch rectangles(team, plan, own_scratch);
  const Buffers buffers{llrs, summaries, decisions, status, extrinsic};
  for_groups(chosen, arrays, [&](const Group& group) { Turbo{shared, plan, rectangles, buffers, group}.run(); });
}
