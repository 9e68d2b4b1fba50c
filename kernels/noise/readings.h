// What is read from each cell of a medium. cc2d_gpu/_plans/noise.py describes each plan. A team takes each row.
#pragma once
#include "noise/words.h"

template <class Team, class F>
struct RandomWordsKernel : KernelBase<Team, F, RandomWordsJob> {
  CC_KERNEL_MEMBERS(RandomWordsJob);
  CC_INLINE RandomWordsKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    u32* const target = job.words + group.array(0) * plan.count;
    for_flat_words(team, Stream(job.streams, group.array(0)), plan.count, 1,
                   [&](const CellPlace& at, u32 place, typename Team::Integers::V words)
                       CC_LAMBDA { Team::Integers::store_apart(target + place, 1, words, at.live); });
  }
};

// The sign of an LLR, from the lowest bit.
template <class I>
CC_INLINE typename I::V sign_of(typename I::V bits) {
  return typename I::V(typename I::Unsigned(bits) << 31);
}

template <class Team, class F>
struct DrawLlrsKernel : KernelBase<Team, F, DrawLlrsJob> {
  CC_KERNEL_MEMBERS(DrawLlrsJob);
  CC_INLINE DrawLlrsKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    const Stream stream(job.streams, group.array(0));
    if (const u32 bin_bits = plan.bin_bits) {
      const u32 *const thresholds = plan.thresholds.data(), *const values = plan.values.data();
      return draw(group.array(0), stream, [&](const CellPlace&, Ints written, Ints read, Ints words) CC_LAMBDA {
        const Ints entry =
            shifted_left(2 * written + read, bin_bits) + Ints(typename I::Unsigned(words) >> (32 - bin_bits));
        const Ints is_own = ((words & i32(~0u >> bin_bits)) - I::gather(thresholds, entry)) >> 31;
        return I::gather(values, 2 * entry + 1 + is_own);
      });
    }
    const u32* const quantiles = plan.quantiles.data();
    const float scale = real_of(plan.scale);
    draw(group.array(0), stream, [&](const CellPlace& at, Ints written, Ints read, Ints words) CC_LAMBDA {
      const Ints value = quantile<I>(quantiles, (written ^ read) * i32(2 * TAIL_SEGMENTS), stream, at, words);
      return I::bits(I::reals(value < I::splat(1) ? I::splat(1) : value) * scale) | sign_of<I>(read);
    });
  }

 private:
  using I = typename Team::Integers;
  using Ints = typename I::V;

  template <class LlrOf>
  CC_INLINE void draw(i64 row, const Stream& stream, LlrOf llr_of) const {
    const Medium medium = plan.medium;
    const i64 start = row * medium.rows * medium.columns;
    u32* const llrs = job.llrs + start * medium.bits;
    Ints written{}, read{};
    for_flat_words(team, stream, medium.rows * medium.columns, medium.bits,
                   [&](const CellPlace& at, u32 place, Ints words) CC_LAMBDA {
                     if (!at.slot) {
                       written = I::load_symbols(job.written, start + place, medium.width, at.live);
                       read = I::load_symbols(job.read, start + place, medium.width, at.live);
                     }
                     const u32 shift = medium.bits - 1 - at.slot;
                     const Ints found = llr_of(at, written >> shift & 1, read >> shift & 1, words);
                     I::store_apart(llrs + u64(place) * medium.bits + at.slot, medium.bits, found, at.live);
                   });
  }
};

template <class Team, class F>
struct OverwriteLlrsKernel : KernelBase<Team, F, OverwriteLlrsJob> {
  CC_KERNEL_MEMBERS(OverwriteLlrsJob);
  CC_INLINE OverwriteLlrsKernel(const Team& team, const F& f, const Job& job, Arena&) : Base(team, f, job) {}

  CC_INLINE void run(const Group& group) {
    using I = typename Team::Integers;
    using Ints = typename I::V;
    const Medium medium = plan.medium;
    const u32 size = medium.rows * medium.columns;
    const i32 full = i32(plan.full);
    for (u32 item : team.each((size + I::width - 1) / I::width)) {
      const u32 live = size - item * I::width;
      const i64 place = group.array(0) * size + item * I::width;
      const Ints symbols = I::load_symbols(job.symbols, place, medium.width, live);
      const Ints erased = I::load_symbols(job.erasures, place, 1, live), kept = erased - 1;
      u32* const llrs = job.llrs + place * medium.bits;
      if (!job.read) {
        CC_ROLLED
        for (u32 bit = 0; bit < medium.bits; ++bit)
          I::store_apart(llrs + bit, medium.bits, (sign_of<I>(symbols >> (medium.bits - 1 - bit)) | full) & kept, live);
        continue;
      }
      const Ints changed = (symbols ^ I::load_symbols(job.read, place, medium.width, live)) | erased;
      if (!I::any(changed != Ints{})) continue;
      for (u32 lane = 0; lane < lesser(live, I::width); ++lane) {
        if (!I::lane(changed, lane)) continue;
        const u32 symbol = u32(I::lane(symbols, lane));
        CC_ROLLED
        for (u32 bit = 0; bit < medium.bits; ++bit)
          llrs[lane * medium.bits + bit] = (symbol >> (medium.bits - 1 - bit) << 31 | full) & I::lane(kept, lane);
      }
    }
  }
};

template <class Team, class F>
struct ReadCellsKernel : KernelBase<Team, F, ReadCellsJob> {
  CC_KERNEL_MEMBERS(ReadCellsJob);
  i32* const signals;  // of a strip and the rows beside it. The zeros that end each line also come before the next.

  CC_INLINE ReadCellsKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), signals(arena.take<i32>(entries() + 2 * WIDEST_INTEGERS) + WIDEST_INTEGERS) {}

  CC_INLINE void run(const Group& group) {
    const i64 start = group.array(0) * plan.medium.rows * plan.medium.columns;
    const Stream stream(job.streams, group.array(0));
    for (u32 index : team.each(WIDEST_INTEGERS)) signals[-1 - i32(index)] = 0;
    CC_ROLLED
    for (u32 top = 0; top < plan.medium.rows; top += plan.strip) {
      const u32 bottom = lesser(top + plan.strip, plan.medium.rows);
      load_signals(start, top, bottom);
      team.sync();
      read_strip(start, stream, top, bottom);
      team.sync();
    }
  }

 private:
  using I = typename Team::Integers;
  using Ints = typename I::V;

  CC_INLINE u64 entries() const { return u64(plan.strip + 2 * plan.reach) * plan.slots * plan.pitch; }

  CC_INLINE void load_signals(i64 start, u32 top, u32 bottom) const {
    const Medium medium = plan.medium;
    const u32 pitch = plan.pitch, slots = plan.slots, bits = plan.cell_bits, rows = bottom - top + 2 * plan.reach;
    const i32 gain = plan.gain, bias = plan.bias;
    for (u32 index : team.each(WIDEST_INTEGERS)) signals[u64(rows) * slots * pitch + index] = 0;
    for (u32 held : team.warps(rows)) {
      const u32 row = top + held - plan.reach;  // one before the first wraps round, past the last
      for (u32 column : team.in_warp(pitch, I::width)) {
        const u32 live = row < medium.rows && column < medium.columns ? medium.columns - column : 0;
        const Ints inside = (I::numbers() - i32(live)) >> 31;
        const Ints symbols =
            live ? I::load_symbols(job.written, start + i64(row) * medium.columns + column, medium.width, live)
                 : Ints{};
        CC_ROLLED
        for (u32 slot = 0; slot < slots; ++slot) {
          Ints level = symbols >> (slots - 1 - slot) * bits & ((1 << bits) - 1);
          for (u32 shift = 1; shift < bits; shift *= 2) level ^= level >> shift;
          I::store(signals + (u64(held) * slots + slot) * pitch + column, (level * gain + bias) & inside);
        }
      }
    }
  }

  CC_INLINE void read_strip(i64 start, const Stream& stream, u32 top, u32 bottom) const {
    const Medium medium = plan.medium;
    const u32 pitch = plan.pitch, slots = plan.slots, bits = plan.cell_bits, taps = plan.weights.size;
    const u32 noise_shift = plan.noise_shift, fraction_bits = plan.fraction_bits,
              first_line = (top - plan.reach) * slots;
    const u32 *const quantiles = plan.quantiles.data(), *const weights = plan.weights.data(),
                     *const offsets = plan.offsets.data();
    const i32 offset = plan.offset;
    const float scale = real_of(plan.scale);
    void* const read = job.read;
    u32* const reals = job.reals;
    // A hard read has a gain of 1 or 2. Noise cannot take a cell past the lowest level, or the highest.
    const i32 lowest = plan.bias, highest = lowest + ((1 << bits) - 1) * plan.gain,
              harmless_above = i32(plan.harmless_above);
    const bool reads_all = reals || plan.harmless_above == NONE;
    const u32 gain_bits = plan.gain == 2;
    const auto could_slip = [&](Ints words, Ints own) CC_LAMBDA {
      const Ints last_that_way = lowest + (words >> 31 & (highest - lowest));
      return ((words & i32(~SIGN_BIT)) <= I::splat(harmless_above)) & (own != last_that_way);
    };
    Ints symbols{};
    for_words(team, stream, top, bottom, medium.columns, slots, [&](const CellPlace& at, Ints words) CC_LAMBDA {
      const i32* const own = signals + u64(at.line - first_line) * pitch + at.column;
      const u32* const own_offsets = offsets + at.slot * taps;
      const i64 place = start + i64(at.row) * medium.columns + at.column;
      Ints level;
      if (reads_all || I::any(could_slip(words, I::load(own)))) {
        Ints voltage = (quantile<I>(quantiles, Ints{}, stream, at, words) >> noise_shift) + offset;
        CC_UNROLL_FOUR
        for (u32 tap = 0; tap < taps; ++tap) voltage += I::load(own + i32(own_offsets[tap])) * i32(weights[tap]);
        if (!read)
          return I::store_apart(reals + place * slots + at.slot, slots, I::bits(I::reals(voltage) * scale), at.live);
        level = clipped((voltage + (1 << fraction_bits) / 2) >> fraction_bits, 0, (1 << bits) - 1);
        if (reals) store_llrs(reals + place * medium.bits + at.slot * bits, voltage, level, at.live);
      } else {
        level = (I::load(own) - lowest) >> gain_bits;
      }
      symbols = (at.slot ? symbols << bits : Ints{}) | (level ^ level >> 1);
      if (at.slot + 1 == slots) I::store_symbols(read, place, medium.width, symbols, at.live);
    });
  }

  // Each bit of a Gray label changes in the middle of a span of levels. The other bit's nearest level lies just past
  // it.
  CC_INLINE void store_llrs(u32* llrs, Ints voltage, Ints level, u32 live) const {
    const u32 bits = plan.cell_bits, fraction_bits = plan.fraction_bits;
    const i32 half = (1 << fraction_bits) / 2;
    const Ints to_own = magnitude(voltage - (level << fraction_bits));
    CC_ROLLED
    for (u32 bit = 0; bit < bits; ++bit) {
      const Ints boundary = (level >> (bit + 1) << (bit + 1 + fraction_bits)) + ((2 << bit) - 1) * half;
      const Ints to_other = magnitude(voltage - boundary) + half, gap = to_other - to_own;
      const auto squares = I::reals(gap < I::splat(1) ? I::splat(1) : gap) * I::reals(to_other + to_own);
      const Ints llr = I::bits(squares * real_of(plan.scale)) | sign_of<I>((level ^ level >> 1) >> bit);
      I::store_apart(llrs + bits - 1 - bit, plan.medium.bits, llr, live);
    }
  }
};
