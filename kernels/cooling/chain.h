// What both halves of a move do with a Markov chain. cc2d_gpu/_plans/cooling.py describes the plan and the buffers.
#pragma once
#include "noise/draws.h"

// The numbers of a move's draws. Those of the labels and then those of the picks follow.
enum ChainDraw : u32 { ROTATION_DRAW, KEEPING_DRAW, FIRST_LABEL_DRAW };

// Of a number that each thread has, modulo 2^64. It is a barrier too.
template <class Team>
CC_INLINE u64 wide_sum(const Team& team, u64 value) {
  constexpr u32 bits = 22;
  u64 total = 0;
  CC_ROLLED
  for (u32 shift = 0; shift < 64; shift += bits)
    total += u64(team.sum(u32(value >> shift) & ((1 << bits) - 1))) << shift;
  return total;
}

// The plan's two falling functions, and what follows from them.
struct Logistic {
  const u32 *const softplus_table, *const sigmoid_table;
  const u32 size;

  CC_INLINE explicit Logistic(const ChainPlan& plan)
      : softplus_table(plan.softplus.data()), sigmoid_table(plan.sigmoid.data()), size(plan.sigmoid.size) {}

  // ln(1 + exp(x))
  CC_INLINE i64 softplus(i64 x) const { return (x > 0 ? x : 0) + at_size_of(softplus_table, x); }
  CC_INLINE bool happens(i64 log_odds, u64 draw) const {
    return (draw >> 32 < at_size_of(sigmoid_table, log_odds)) == (log_odds < 0);
  }

 private:
  CC_INLINE u32 at_size_of(const u32* table, i64 x) const {
    constexpr u32 within_bits = NAT_BITS - LOGISTIC_STEP_BITS;
    const u64 distance = u64(x < 0 ? -x : x), piece = distance >> within_bits;
    if (piece + 1 >= size) return 0;
    const u32* const ends = table + piece;
    return ends[0] - u32((ends[0] - ends[1]) * (distance & ((1 << within_bits) - 1)) >> within_bits);
  }
};

// That of this level, or for 1 of the next.
struct Tilt {
  const u64 slope, cost;
  CC_INLINE Tilt(const ChainPlan& plan, u32 number) : slope(plan.slopes[number]), cost(plan.costs[number]) {}

  // The logarithm of the probability of some cells' noise, over their probability when cold.
  CC_INLINE i64 log_ratio(u64 load, u64 cells) const { return i64(slope * load - cost * cells); }
};

// One chain's rows of the buffers, and the numbers that its loops need. As a local copy, these stay in registers.
struct Chain {
  const u32 slots, noise_width, width;
  const u32 rows, columns, size, harm, gives_llrs, last_outcome;
  const u32 *const loads, *const values;
  const u8* const sent;
  u8 *const noise, *const tried, *const received, *const erasures, *const labels;
  u32* const changed;
  u64* const ledger;

  template <class Job>
  CC_INLINE Chain(const Job& job, const ChainPlan& plan, i64 number, u32 slots, u32 noise_width, u32 width)
      : slots(slots),
        noise_width(noise_width),
        width(width),
        rows(plan.medium.rows),
        columns(plan.medium.columns),
        size(rows * columns),
        harm(plan.harm),
        gives_llrs(plan.gives_llrs),
        last_outcome(plan.loads.size - 1),
        loads(plan.loads.data()),
        values(plan.values.data()),
        sent(static_cast<const u8*>(job.sent) + number * size * width),
        noise(static_cast<u8*>(job.noise) + number * noise_bytes()),
        tried(static_cast<u8*>(job.tried) + number * noise_bytes()),
        received(static_cast<u8*>(job.received) + number * size * (gives_llrs ? slots * sizeof(u32) : width)),
        erasures(harm == ERASE ? job.erasures + number * size : nullptr),
        labels(job.labels + number * (rows + columns)),
        changed(job.changed + number * size),
        ledger(job.ledger + number * LEDGER_SIZE) {}

  CC_INLINE u64 noise_bytes() const { return u64(size) * slots * noise_width; }
  // `of` is `noise` or `tried`.
  CC_INLINE u32 at(const u8* of, u32 place, u32 slot) const {
    return read_symbol<u32>(of, place * slots + slot, noise_width);
  }
  CC_INLINE void set(u8* of, u32 place, u32 slot, u32 value) const {
    write_symbol<u32>(of, place * slots + slot, noise_width, value);
  }
  CC_INLINE u32 load(const u8* of, u32 place) const {
    u32 total = 0;
    CC_ROLLED
    for (u32 slot = 0; slot < slots; ++slot) total += loads[lesser(at(of, place, slot), last_outcome)];
    return total;
  }

  // Writes what the decoder gets for a symbol under this noise.
  CC_INLINE void receive(const u8* of, u32 place) const {
    const u32 symbol = read_symbol<u32>(sent, place, width);
    u32 read = 0;
    if (harm == FLIP) {
      read = symbol ^ at(of, place, 0);
    } else if (harm == FLIP_SOME) {
      CC_ROLLED
      for (u32 slot = 0; slot < slots; ++slot) {
        const u32 value = values[2 * at(of, place, slot) + (symbol >> (slots - 1 - slot) & 1)];
        if (gives_llrs) reinterpret_cast<u32*>(received)[place * slots + slot] = value;
        read = read << 1 | value;
      }
      if (gives_llrs) return;
    } else {
      const u32 damage = at(of, place, 0);
      read = damage ? damage - 1 + ((harm == CORRUPT) & (damage > symbol)) : symbol;
      if (harm == ERASE) erasures[place] = damage != 0;
    }
    write_symbol<u32>(received, place, width, read);
  }
};

template <class Team, class F, class ItsJob>
struct ChainKernel : KernelBase<Team, F, ItsJob> {
  CC_KERNEL_MEMBERS(ItsJob);
  u32* const counter;
  u32* const crossing;  // where the hot lines of one axis start

  CC_INLINE ChainKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        counter(arena.take<u32>(1)),
        crossing(arena.take<u32>(plan.has_patch ? greater(plan.medium.rows, plan.medium.columns) : 0)) {}

  // On a CPU, the commonest sizes are constants, which leaves no choice in the loops.
  template <class Work>
  CC_INLINE void with_chain(i64 number, Work work) const {
    if constexpr (Team::Integers::width > 1) {
      if (plan.slots * plan.medium.width == 1 && plan.noise_width == 1) return work(Chain(job, plan, number, 1, 1, 1));
      if (plan.slots * plan.medium.width == 1) return work(Chain(job, plan, number, 1, 2, 1));
      if (plan.medium.width * plan.noise_width == 1) return work(Chain(job, plan, number, plan.slots, 1, 1));
    }
    work(Chain(job, plan, number, plan.slots, plan.noise_width, plan.medium.width));
  }

  CC_INLINE void restart_count() const {
    team.sync();
    if (team.leads()) *counter = 0;
    team.sync();
  }

  // Visits each row, or for axis 1 each column, with the load and the number of its cells in hot crossing lines.
  template <class Visit>
  CC_INLINE void for_lines(const Chain& chain, u32 axis, Visit visit) const {
    const u8* const labels = chain.labels + (axis ? 0 : chain.rows);
    u32* const starts = crossing;
    restart_count();
    for (u32 line : team.each(axis ? chain.rows : chain.columns)) {
      if (labels[line]) starts[team.claim(counter)] = axis ? line * chain.columns : line;
    }
    team.sync();
    const u32 count = *counter;
    for (u32 line : team.each(axis ? chain.columns : chain.rows)) {
      const u32 start = axis ? line : line * chain.columns;
      u64 load = 0;
      CC_ROLLED
      for (u32 index = 0; index < count; ++index) load += chain.load(chain.noise, start + starts[index]);
      visit(line, load, u64(count) * chain.slots);
    }
  }
};
