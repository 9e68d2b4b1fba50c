// Turbo decoding of one product array: passes of Chase's decoder, on the columns and the rows in turn.
#pragma once
#include "rules/turbo.h"
#include "soft/chase.h"
#include "soft/rectangles.h"
#include "soft/reliabilities.h"

template <class Team>
class TurboDecoder {
 public:
  using W = typename Team::Shorts;
  using V = typename W::V;

  // The cells of an array, with one kind of its lines side by side. It is chosen by copy, so as to stay in registers.
  struct Side {
    const SoftLines& lines;
    u32 pitch;
    u16 *channel, *latest;
    CC_INLINE u32 groups() const { return (lines.count + W::width - 1) / W::width; }
    CC_INLINE u32 live(u32 group) const { return lesser(W::width, lines.count - group * W::width); }
    CC_INLINE Strided<u16> group(u16* cells, u32 number) const { return {cells + number * W::width, i32(pitch)}; }
    // As the search for rectangles takes them: a bit's cells in the lines from this one on, and a flip of a decision.
    template <class Lanes>
    CC_INLINE typename Lanes::V channel_at(u32 place, u32 line) const {
      return Lanes::load(channel + place * pitch + line);
    }
    template <class Lanes>
    CC_INLINE typename Lanes::V latest_at(u32 place, u32 line) const {
      return Lanes::load(latest + place * pitch + line);
    }
    CC_INLINE void flip(u32 place, u32 line) const { latest[place * pitch + line] ^= 1; }
    // What the last pass on the other side has added to the channel's value.
    CC_INLINE i32 share(u32 cell) const { return i32(latest[cell] >> 1) - i32(channel[cell] >> 1); }
  };

  CC_INLINE TurboDecoder(const Team& team, const TurboPlan& plan, Arena& arena)
      : team(team),
        plan(plan),
        columns(side_of(plan.columns, plan.shape.bits, arena)),
        rows(side_of(plan.rows, plan.shape.bits, arena)),
        chase(team, plan, arena) {}

  // Even passes take the columns.
  CC_INLINE Side side(u32 pass) const { return pass % 2 ? Side(rows) : Side(columns); }

  CC_INLINE void load(const u32* llrs, u32 mean_exponent) const {
    quantise_rows(llrs, mean_exponent);
    transpose(columns, columns.channel, rows, rows.channel);
  }

  CC_INLINE bool channel_gives_a_codeword() const {
    return are_codewords(columns, columns.channel) && are_codewords(rows, rows.channel);
  }

  // Returns whether its decisions are a codeword.
  CC_INLINE bool pass(u32 number, u32 alpha) {
    const Side own = side(number), crossing = side(number + 1);
    const bool lacks_candidates = team.any(decode_lines(own, number ? own.latest : own.channel, crossing, alpha));
    return !lacks_candidates && are_codewords(crossing, crossing.latest);
  }

  // After so many passes, the decisions are in the cells of the next pass. This gives them to the other side too.
  CC_INLINE void share_decisions(u32 passes) const {
    const Side own = side(passes), crossing = side(passes + 1);
    transpose(own, own.latest, crossing, crossing.latest);
  }

  // The decisions after so many passes.
  CC_INLINE void store(void* decisions, i64 array, u32 passes, bool are_shared = false) const {
    if (passes % 2 && !are_shared) transpose(rows, rows.latest, columns, columns.latest);
    store_cells(decisions, array, passes ? columns.latest : columns.channel);
  }

  // Visits each bit with its number in the array, its cell among the columns, and its cell among the rows.
  template <class Visit>
  CC_INLINE void for_bits(Visit visit) const {
    const u32 bits = plan.shape.bits, width = plan.columns.count, down = columns.pitch, across = rows.pitch;
    for (u32 row : team.warps(plan.rows.count)) {
      CC_ROLLED
      for (u32 bit = 0; bit < bits; ++bit) {
        for (u32 column : team.in_warp(width))
          visit((row * width + column) * bits + bit, (row * bits + bit) * down + column,
                (column * bits + bit) * across + row);
      }
    }
    team.sync();
  }

 private:
  // The pitch is an odd number of vectors or words, so that a column of cells is spread over the cache or the banks.
  // There is room for what the idle lanes of the crossing lines write.
  static CC_INLINE Side side_of(const SoftLines& lines, u32 bits, Arena& arena) {
    const u32 unit = greater(W::width, 2), pitch = ((lines.count + unit - 1) / unit | 1) * unit;
    const u64 cells = u64(lines.length + (W::width - 1) * bits) * pitch;
    u16* const channel = arena.take<u16>(cells);
    return {lines, pitch, channel, arena.take<u16>(cells)};
  }

  CC_INLINE void quantise_rows(const u32* llrs, u32 mean_exponent) const {
    const u32 bits = plan.shape.bits, width = plan.columns.count;
    for (u32 row : team.warps(plan.rows.count)) {
      for (u32 bit = 0; bit < bits; ++bit) {
        const u32* __restrict const source = llrs + row * width * bits + bit;
        u16* __restrict const cells = columns.channel + (row * bits + bit) * columns.pitch;
        bits == 1 ? quantise(source, 1, cells, width, mean_exponent)
                  : quantise(source, bits, cells, width, mean_exponent);
      }
    }
    team.sync();
  }

  CC_INLINE void quantise(const u32* __restrict llrs, u32 step, u16* __restrict cells, u32 count,
                          u32 mean_exponent) const {
    for (u32 column : team.in_warp(count)) {
      const u32 llr = llrs[u64(column) * step], weight = coarse_weight_of(reliability_of(llr), mean_exponent);
      cells[column] = channel_cell(weight, is_negative(llr));
    }
  }

  // Whether the decisions in all the lines of a side are.
  CC_INLINE bool are_codewords(const Side& side, u16* cells) const {
    const u32 length = side.lines.length, parts = side.lines.parts;
    bool has_syndrome = false;
    for (u32 number : team.each(side.groups())) {
      const Strided<u16> lines = side.group(cells, number);
      CC_ROLLED
      for (u32 part = 0; part < parts && !has_syndrome; ++part) {
        const u16* const of_bits = side.lines.syndromes.data() + part;
        V sum = W::splat(0);
        for (u32 place = 0; place < length; ++place)
          sum = sum ^ (W::load(lines[place]) & W::splat(1)) * W::splat(of_bits[place * parts]);
        has_syndrome = any(W::first(side.live(number)) & (sum != W::splat(0)));
      }
    }
    return !team.any(has_syndrome);
  }

  // Writes the cells of the next pass. Returns whether one of this thread's lines has no candidate.
  CC_INLINE bool decode_lines(const Side& own, u16* cells, const Side& crossing, u32 alpha) {
    bool lacks_candidates = false;
    for (u32 number : team.each(own.groups())) {
      const u32 live = own.live(number);
      const Strided<u16> lines = own.group(cells, number), channel = own.group(own.channel, number);
      lacks_candidates |= any(W::first(live) & !chase.decode(own.lines, lines, live));
      transpose_group(number, crossing, crossing.latest, [&](u32 place) {
        return chase.next_cell(place, W::load(lines[place]), W::load(channel[place]), alpha);
      });
    }
    return lacks_candidates;
  }

  // Writes a group of lines into the cells of the crossing side.
  template <class CellAt>
  CC_INLINE void transpose_group(u32 number, const Side& crossing, u16* target, CellAt cell_at) const {
    const u32 bits = plan.shape.bits, symbols = crossing.lines.count, pitch = crossing.pitch;
    CC_ROLLED
    for (u32 bit = 0; bit < bits; ++bit) {
      u16* const transposed = target + u64(number * W::width * bits + bit) * pitch;
      for (u32 first = 0; first < symbols; first += Team::transposed_at_once) {
        V cells[Team::transposed_at_once];
        CC_UNROLL
        for (u32 next = 0; next < Team::transposed_at_once; ++next)
          cells[next] = cell_at(lesser(first + next, symbols - 1) * bits + bit);
        Team::store_transposed(cells, transposed + first, bits * pitch);
      }
    }
  }

  CC_INLINE void transpose(const Side& own, u16* cells, const Side& crossing, u16* target) const {
    for (u32 number : team.each(own.groups())) {
      const Strided<u16> lines = own.group(cells, number);
      transpose_group(number, crossing, target, [&](u32 place) { return W::load(lines[place]); });
    }
    team.sync();
  }

  // Stores the decisions that the columns' cells hold.
  CC_INLINE void store_cells(void* all_decisions, i64 array, const u16* cells) const {
    const SoftShape shape = plan.shape;
    const u32 width = plan.columns.count, pitch = columns.pitch;
    for (u32 row : team.warps(plan.rows.count)) {
      const u16* __restrict const first = cells + row * shape.bits * pitch;
      const i64 start = array * shape.symbols + row * width;
      if (shape.bits == 1) {  // which the compiler can do in vectors
        u8* __restrict const decisions = static_cast<u8*>(all_decisions) + start;
        for (u32 column : team.in_warp(width)) decisions[column] = first[column] & 1;
        continue;
      }
      for (u32 column : team.in_warp(width)) {
        u32 symbol = 0;
        for (u32 bit = 0; bit < shape.bits; ++bit) symbol = 2 * symbol + (first[bit * pitch + column] & 1);
        set_symbol(shape, all_decisions, start + column, symbol);
      }
    }
  }

  const Team& team;
  const TurboPlan& plan;
  const Side columns, rows;
  ChaseDecoder<Team> chase;
};

template <class Team, class F>
struct TurboKernel : KernelBase<Team, F, TurboJob> {
  CC_KERNEL_MEMBERS(TurboJob);
  TurboDecoder<Team> decoder;
  RectangleSearch<Team, typename TurboDecoder<Team>::Side> rectangles;

  CC_INLINE TurboKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), decoder(team, plan, arena), rectangles(team, plan, arena) {}

  CC_INLINE void run(const Group& group) {
    const i64 array = group.array(0), start = array * plan.shape.symbols * plan.shape.bits;
    decoder.load(job.llrs + start, job.summaries[2 * array]);
    TurboProgress progress{decoder.channel_gives_a_codeword()};
    CC_ROLLED
    for (u32 done = 0;; ++done) {
      if (progress.is_decided(done, plan.passes)) {
        const bool searches = progress.is_codeword && done && rectangles.is_planned(plan);
        if (searches) {
          decoder.share_decisions(done);
          rectangles.lower_the_metric(decoder.side(0), decoder.side(1));
        }
        decoder.store(job.decisions, array, done, searches);
        if (team.leads()) job.status[array] = progress.is_codeword ? BEYOND_RADIUS : FAILED;
        if (!job.extrinsic) return;
        progress.is_stored = true;
        team.sync();
      }
      progress.is_codeword = decoder.pass(done, progress.alpha(done, plan.alphas));
      if (progress.is_at_its_last(done)) break;
    }
    store_extrinsic(job.extrinsic + start, job.summaries[2 * array]);
  }

 private:
  CC_INLINE void store_extrinsic(u32* extrinsic, u32 mean_exponent) const {
    const auto columns = decoder.side(0), rows = decoder.side(1);
    decoder.for_bits([&](u32 bit, u32 in_columns, u32 in_rows) {
      extrinsic[bit] = extrinsic_of(columns.share(in_columns) + rows.share(in_rows), mean_exponent);
    });
  }
};
