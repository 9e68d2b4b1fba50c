// The trellis detector, with a line in each lane. The steps are those of docs/readback.md.
#pragma once
#include "core/job.h"
#include "core/reals.h"
#include "core/signed.h"

template <class Team>
class TrellisDetector {
 public:
  using I = typename Team::Integers;
  using V = typename I::V;

  // The page, with one kind of its lines side by side and zeros all round. It is chosen by copy, to stay in registers.
  struct Side {
    const DetectorLines& lines;
    bool are_rows;
    u32 pitch, plane;
    i32* memory;

    CC_INLINE i32* samples() const { return memory; }
    CC_INLINE i32* priors() const { return memory + plane; }
    CC_INLINE i32* results() const { return memory + 2 * u64(plane); }  // see `joined`
    CC_INLINE i32* means() const { return memory + 3 * u64(plane); }
    CC_INLINE i32* spreads() const { return memory + 4 * u64(plane); }
    CC_INLINE u32 index(u32 line, u32 position) const {
      return (2 * (position + DETECTOR_MARGIN) + line % 2) * pitch + line / 2;
    }
    CC_INLINE u32 index_of_cell(u32 row, u32 column) const {
      return are_rows ? index(row, column) : index(column, row);
    }
    CC_INLINE u32 groups(u32 parity) const { return ((lines.count + 1 - parity) / 2 + I::width - 1) / I::width; }
  };

  CC_INLINE TrellisDetector(const Team& team, const DetectorPlan& plan, Arena& arena)
      : team(team),
        plan(plan),
        columns(side_of(plan.columns, false, arena)),
        rows(side_of(plan.rows, true, arena)),
        run_length(greater(plan.columns.length, plan.rows.length) + AT_ONCE + 1),
        scratch(arena.take<i32>(u64(run_count()) * run_length * stride()) + team.slot()) {}

  CC_INLINE Side side(u32 pass) const { return pass % 2 ? Side(rows) : Side(columns); }

  // Without `priors`, they are zero.
  CC_INLINE void load(const u32* samples, const u32* priors) {
    if (!is_cleared) clear(columns), clear(rows), team.sync();
    is_cleared = true;
    const float scale = real_of(plan.scale);
    const Side across = rows, down = columns;
    const u32 width = plan.columns.count;
    for (u32 row : team.warps(plan.rows.count)) {
      for (u32 column : team.in_warp(width)) {
        const u32 cell = row * width + column, in_rows = across.index(row, column),
                  in_columns = down.index(column, row);
        across.samples()[in_rows] = down.samples()[in_columns] =
            128 * rounded(real_of(samples[cell]) * scale, MOST_SAMPLE);
        across.priors()[in_rows] = down.priors()[in_columns] =
            priors ? rounded(real_of(priors[cell]) * 16, MOST_RESULT) : 0;
        down.results()[in_columns] = 0;
      }
    }
    team.sync();
  }

  // Even passes take the columns.
  CC_INLINE void pass(u32 number) const {
    const Side own = side(number);
    if (number) transpose(side(number - 1), own);
    refresh(own, 1);
    CC_ROLLED
    for (u32 parity = 0; parity < 2; ++parity) {
      refresh(own, 0);  // the second time, with the even lines' new results
      team.sync();
      for (u32 group : team.each(own.groups(parity))) detect_lines(own, parity, group);
      team.sync();
    }
  }

  // The extrinsic LLR of a cell, after a pass on this side.
  CC_INLINE i32 output(const Side& side, u32 row, u32 column) const {
    const i32 sum = side.results()[side.index_of_cell(row, column)] >> 16, reliability = plan.outputs[magnitude(sum)];
    return sum < 0 ? -reliability : reliability;
  }

 private:
  static constexpr u32 PLANES = 5, AT_ONCE = 4;
  enum Run { COST_OF_ONE, COST_OF_NEXT, COST_OF_SECOND, AHEAD_01, AHEAD_10, AHEAD_11, FIRST_OF_SAMPLES };

  // A cell's results are the sum of its latest two, and below that the latest.
  static CC_INLINE V joined(V latest, V before) { return shifted_left(latest + before, 16) | (latest & 0xFFFF); }
  static CC_INLINE V latest_of(V results) { return V(typename I::Unsigned(results) << 16) >> 16; }

  static CC_INLINE Side side_of(const DetectorLines& lines, bool are_rows, Arena& arena) {
    const u32 plane = 2 * (lines.length + 2 * DETECTOR_MARGIN + AT_ONCE) * lines.pitch + WIDEST_INTEGERS;
    return {lines, are_rows, lines.pitch, plane, arena.take<i32>(PLANES * u64(plane))};
  }

  // A run has a number of each lane for each position of its line, and one before.
  CC_INLINE u32 run_count() const {
    return FIRST_OF_SAMPLES + 2 * greater(plan.columns.of_even.size, plan.rows.of_even.size);
  }
  CC_INLINE u32 stride() const { return team.threads() * I::width; }
  struct Runs {
    i32* memory;
    u32 length, stride;
    CC_INLINE Strided<i32> operator()(u32 number) const {
      return {memory + (u64(number) * length + 1) * stride, i32(stride)};
    }
  };

  CC_INLINE void clear(const Side& side) const {
    for (u32 index : team.each(PLANES * side.plane)) side.memory[index] = 0;
  }

  CC_INLINE void transpose(const Side& from, const Side& to) const {
    const u32 count = from.lines.count, step = 4 * to.pitch;
    for (u32 item : team.warps(2 * from.lines.length)) {
      const u32 position = item / 2, parity = item % 2;
      const i32* __restrict const source = from.results() + from.index(parity, position);
      i32* __restrict const target = to.results() + to.index(position, parity);
      for (u32 pair : team.in_warp((count + 1 - parity) / 2)) target[u64(pair) * step] = source[pair];
    }
    team.sync();
  }

  // The means and spreads of the even or the odd lines.
  CC_INLINE void refresh(const Side side, u32 parity) const {
    const u32* const means = plan.means.data();
    const u32 live = (side.lines.count + 1 - parity) / 2;
    for (u32 position : team.warps(side.lines.length)) {
      for (u32 pair : team.in_warp(live, I::width)) {
        const u32 at = side.index(parity, position) + pair;
        const V belief = I::load(side.priors() + at) + shortened<2>(I::load(side.results() + at) >> 16);
        const V mean = I::gather(means, clipped(belief, -i32(MOST_BELIEF), MOST_BELIEF) + i32(MOST_BELIEF));
        const V inside = (I::numbers() - i32(live - pair)) >> 31;
        I::store(side.means() + at, mean & inside);
        I::store(side.spreads() + at, (256 - (mean * mean >> 6)) & inside);
      }
    }
  }

  // The side is a copy, or every store could have changed it.
  CC_INLINE void detect_lines(const Side side, u32 parity, u32 group) const {
    const Runs runs{scratch, run_length, stride()};
    const Table<SampleLine>& seen_by = parity ? side.lines.of_odd : side.lines.of_even;
    const u32 first_line = 2 * group * I::width + parity;
    CC_ROLLED
    for (u32 number = 0; number < seen_by.size; ++number) cancel(side, runs, first_line, seen_by[number], number);
    seen_by.size == 3 ? go_forwards(side, runs, first_line, seen_by, 3)
                      : go_forwards(side, runs, first_line, seen_by, seen_by.size);
    go_backwards(side, runs, first_line);
  }

  // Step 1: what is left of each sample, weighed by the inverse of its variance, and that weight.
  CC_INLINE void cancel(const Side& side, const Runs& run, u32 first_line, const SampleLine& samples,
                        u32 number) const {
    const Strided<i32> weighed = run(FIRST_OF_SAMPLES + 2 * number), weights = run(FIRST_OF_SAMPLES + 2 * number + 1);
    const u32 length = side.lines.length, others = samples.others.size;
    const i64 step = 2 * side.pitch;
    const u32* const taps = samples.others.data();
    const V line = 2 * I::numbers() + (i32(first_line) + samples.shift);
    const V inside = ~(line >> 31) & (line - i32(side.lines.count)) >> 31;
    CC_ROLLED
    for (u32 first = 0; first < length; first += AT_ONCE) {
      const u32 at = side.index(first_line, first);
      V left[AT_ONCE], variance[AT_ONCE];
      CC_UNROLL
      for (u32 next = 0; next < AT_ONCE; ++next)
        left[next] = I::load(side.samples() + at + samples.offset + next * step), variance[next] = V{};
      CC_ROLLED
      for (u32 tap = 0; tap < others; tap += 3) {
        const i32 *const means = side.means() + at + i32(taps[tap]), *const spreads =
                                                                         side.spreads() + at + i32(taps[tap]);
        const V weight = I::splat(i32(taps[tap + 1])), square = I::splat(i32(taps[tap + 2]));
        CC_UNROLL
        for (u32 next = 0; next < AT_ONCE; ++next)
          left[next] -= weight * I::load(means + next * step),
              variance[next] += square * I::load(spreads + next * step);
      }
      CC_UNROLL
      for (u32 next = 0; next < AT_ONCE; ++next) {
        const V weight = I::quotient(65536, 16 + (variance[next] >> 16)) & inside;
        I::store(weights[first + next], weight);
        I::store(weighed[first + next], shortened<12>(shortened<7>(left[next]) * weight));
      }
    }
    I::store(weighed.at - weighed.stride, V{}), I::store(weights.at - weights.stride, V{}),
        I::store(weighed[length], V{});
  }

  // Step 2, and the first half of step 3. A state is the last two bits, and its cost is relative to that of 00.
  CC_INLINE void go_forwards(const Side& side, const Runs& run, u32 first_line, const Table<SampleLine>& seen_by,
                             u32 count) const {
    const u32 length = side.lines.length;
    const SampleLine* const all_samples = seen_by.data();
    const i32* const priors = side.priors() + side.index(first_line, 0);
    V ahead01{}, ahead10{}, ahead11{};
    CC_ROLLED
    for (u32 position = 0; position < length; ++position) {
      V one{}, next{}, second{};
      CC_UNROLL_FOUR
      for (u32 number = 0; number < count; ++number) {
        const SampleLine& samples = all_samples[number];
        const i32 *const weighed = run(FIRST_OF_SAMPLES + 2 * number)[position], *const weights =
                                                                                     run(FIRST_OF_SAMPLES + 2 * number +
                                                                                         1)[position];
        const V weight_before = I::load(weights - stride());
        one += I::load(weighed + stride()) * samples.before + I::load(weighed) * samples.centre +
               I::load(weighed - stride()) * samples.after;
        next += I::load(weights) * samples.before_centre + weight_before * samples.centre_after;
        second += weight_before * samples.before_after;
      }
      one = shortened<7>(one) + I::load(priors + 2 * position * side.pitch);
      next = position ? shortened<15>(next) : V{}, second = position > 1 ? shortened<15>(second) : V{};
      const V to00 = least(second, ahead10) + next, to01 = least(V{}, ahead10 + second) + one;
      const V to10 = least(ahead01 + second, ahead11), to11 = least(ahead01, ahead11 + second) + (next + one);
      ahead01 = to01 - to00, ahead10 = to10 - to00, ahead11 = to11 - to00;
      I::store(run(COST_OF_ONE)[position], one), I::store(run(COST_OF_NEXT)[position], next);
      I::store(run(COST_OF_SECOND)[position], second), I::store(run(AHEAD_01)[position], ahead01);
      I::store(run(AHEAD_10)[position], ahead10), I::store(run(AHEAD_11)[position], ahead11);
    }
  }

  CC_INLINE void go_backwards(const Side& side, const Runs& run, u32 first_line) const {
    V behind01{}, behind10{}, behind11{};
    CC_ROLLED
    for (u32 position = side.lines.length; position--;) {
      const auto kept = [&](Run number) CC_LAMBDA { return I::load(run(number)[position]); };
      const u32 at = side.index(first_line, position);
      const V with_one = least(kept(AHEAD_01) + behind01, kept(AHEAD_11) + behind11);
      const V result = with_one - least(V{}, kept(AHEAD_10) + behind10) - I::load(side.priors() + at);
      const V before = latest_of(I::load(side.results() + at));
      I::store(side.results() + at, joined(clipped(result, -i32(MOST_RESULT), MOST_RESULT), before));
      const V one = kept(COST_OF_ONE), next = kept(COST_OF_NEXT), second = kept(COST_OF_SECOND);
      const V by01 = one + behind01, by11 = (one + next) + behind11;
      const V from00 = least(next + second, by01), from01 = least(second + behind10, by11);
      const V from10 = least(next, by01 + second), from11 = least(behind10, by11 + second);
      behind01 = from01 - from00, behind10 = from10 - from00, behind11 = from11 - from00;
    }
  }

  const Team& team;
  const DetectorPlan& plan;
  const Side columns, rows;
  const u32 run_length;
  i32* const scratch;
  bool is_cleared = false;
};

// A team takes each page.
template <class Team, class F>
struct DetectKernel : KernelBase<Team, F, DetectJob> {
  CC_KERNEL_MEMBERS(DetectJob);
  TrellisDetector<Team> detector;

  CC_INLINE DetectKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), detector(team, plan, arena) {}

  CC_INLINE void run(const Group& group) {
    const u32 height = plan.rows.count, width = plan.columns.count;
    const i64 start = group.array(0) * height * width;
    detector.load(job.samples + start, job.priors ? job.priors + start : nullptr);
    CC_ROLLED
    for (u32 pass = 0; pass < plan.passes; ++pass) detector.pass(pass);
    const auto last = detector.side(plan.passes - 1);
    for (u32 row : team.warps(height)) {
      for (u32 column : team.in_warp(width))
        job.llrs[start + row * width + column] = bits_of(float(detector.output(last, row, column)) * 0.0625f);
    }
  }
};
