// Runs a linear program: the transform, its inverse, syndromes, parity checks and encoding are
// all planned in Python as steps on cells.
//
// 1. Load rectangles of the input into cells.
// 2. Run the steps: weighted sums, copies and tests.
// 3. Store rectangles of cells, and the flags that the tests have set.
#pragma once
#include "core/cells.h"
#include "linear/shortcuts.h"

template <class Team, class F>
CC_INLINE void run_sums(const Team& team, const F& f, const Step& step, typename F::T* cells, u32 bits) {
  using T = typename F::T;
  const i32 size = 1 << bits;
  const u32 lanes = step.lines << bits;
  Split split = team.split(lanes);
  Range repeats{0, step.repeats, 1};
  if (step.repeats >> split.part_bits) {  // enough repeats to go round
    repeats = {split.part, step.repeats, 1u << split.part_bits};
    split.part = split.part_bits = 0;
  }
  for (u32 repeat : repeats) {
    const Sums<T> sums{
        {cells + (i32(step.source) + i32(repeat) * step.source_advance) * size, step.source_stride * size},
        step.terms,
        {cells + (i32(step.target) + i32(repeat) * step.target_advance) * size, step.target_stride * size},
        step.outputs,
        lanes,
        step.accumulate != 0};
    const u32* weights = step.weights.data();
    if (step.kind == POWERS) {
      team_sums(split, f, sums, PowerWeights{weights + 2 * repeat * step.outputs, 0, 0, 0, 0});
    } else {
      weights += repeat * step.outputs * step.terms;
      team_sums(split, f, sums, MatrixWeights{weights, step.term_step});
    }
  }
}

// A matrix on a few lines of one array, which would leave most lanes idle. Its outputs take them instead.
template <class F>
CC_OUTLINE void run_across(const F& field, const Step& step, typename F::T* cells) {
  using T = typename F::T;
  const F f = field;
  const auto s = f.scalar();
  for (u32 line = 0; line < step.lines; ++line) {
    const Strided<T> in{cells + step.source + line, step.source_stride},
        out{cells + step.target + line, step.target_stride};
    for (u32 first = 0; first < step.outputs; first += F::width) {
      typename F::Sum sum = f.begin(F::splat(0));
      const T* elements = step.elements.data<T>() + first;
      for (u32 term = 0; term < step.terms; ++term, elements += step.outputs)
        sum = f.madd(sum, f.prepare(F::load(elements)), f.weight(s.log(*in[term])));
      T found[F::width];
      F::store(found, f.finish(sum));
      for (u32 lane = 0; lane < lesser(F::width, step.outputs - first); ++lane)
        *out[first + lane] = step.accumulate ? T(s.add(*out[first + lane], found[lane])) : found[lane];
    }
  }
}

// Marks the lines that hold a nonzero element, or one outside the symbol field.
template <class Team, class F>
CC_INLINE void run_test(const Team& team, const F& f, const Step& step, typename F::T* cells, u32 bits) {
  using V = typename F::V;
  const u32 lanes = step.lines << bits;
  const Strided<typename F::T> in{cells + (step.source << bits), step.source_stride * (1 << bits)};
  typename F::T* out = cells + (step.target << bits);
  for (u32 x : team.lanes(lanes)) {
    V seen = step.accumulate ? F::load(out + x) : F::splat(0);
    for (u32 term = 0; term < step.terms; ++term) {
      const V value = F::load(in[term] + x);
      seen = seen | (step.kind == NONZERO ? value : value ^ f.conjugate(value));
    }
    F::store(out + x, keep(seen != F::splat(0), F::splat(1)), lanes - x);
  }
}

template <class Team, class F>
CC_INLINE void run_conjugate(const Team& team, const F& f, const Step& step, typename F::T* cells, u32 bits) {
  const u32 lanes = step.lines << bits;
  const Strided<typename F::T> in{cells + (step.source << bits), step.source_stride * (1 << bits)},
      out{cells + (step.target << bits), step.target_stride * (1 << bits)};
  for (u32 x : team.lanes(lanes)) {
    CC_ROLLED
    for (u32 output = 0; output < step.outputs; ++output) {
      typename F::V value = F::load(in[step.weights[2 * output]] + x);
      CC_ROLLED
      for (u32 left = step.weights[2 * output + 1]; left; --left) value = f.conjugate(value);
      F::store(out[output] + x, value, lanes - x);
    }
  }
}

template <class Team, class F>
CC_OUTLINE void run_steps(const Team& team, const F& f, const Program& program, typename F::T* cells, u32 bits) {
  [[maybe_unused]] u32 next_shortcut = 0;
  for (u32 index = 0; index < program.steps.size; ++index) {
    if constexpr (has_shortcuts<F>) {
      if (next_shortcut < program.shortcuts.size && program.shortcuts[next_shortcut].first_step == index) {
        run_shortcut(f, program.shortcuts[next_shortcut], cells, bits);
        index = program.shortcuts[next_shortcut++].end_step - 1;
        continue;
      }
    }
    const Step& step = program.steps[index];
    CC_ALLOW_STOP_IF_LONG(step.lines);
    if (F::width > 1 && !bits && step.elements.size) {
      if constexpr (F::width > 1) run_across(f, step, cells);
    } else if (step.kind == MATRIX || step.kind == POWERS) {
      run_sums(team, f, step, cells, bits);
    } else if (step.kind == REARRANGE) {
      team.rearrange(bits, step.rectangles[0], cells, cells);
    } else if (step.kind == GATHER) {
      team.gather(bits, step.weights.data(), step.outputs, cells, cells + (step.target << bits));
    } else if (step.kind == CONJUGATE) {
      run_conjugate(team, f, step, cells, bits);
    } else {
      run_test(team, f, step, cells, bits);
    }
    team.sync();
  }
}

template <class Team, class F>
struct LinearKernel : KernelBase<Team, F, LinearJob> {
  CC_KERNEL_MEMBERS(LinearJob);
  T* cells;

  CC_INLINE LinearKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job), cells(arena.take<T>(u64(plan.cells) << job.group_bits)) {}

  CC_INLINE void run(const Group& group) {
    load(group);
    team.sync();
    run_steps(team, f, plan, cells, group.bits);
    store(group);
    store_flags(group);
  }

 private:
  CC_INLINE void load(const Group& group) const {
    const Alphabet& in = plan.reads_elements ? f.tables.elements : f.tables.symbols;
    for (u32 index = 0; index < plan.loads.size; ++index) {
      team.load(group, plan.loads[index], arrays_of(job.input, plan.input_size, in.width), cells, in.inward);
    }
  }

  CC_INLINE void store(const Group& group) const {
    const Alphabet& out = plan.writes_elements ? f.tables.elements : f.tables.symbols;
    for (u32 index = 0; index < plan.stores.size; ++index) {
      team.store(group, plan.stores[index], arrays_of(job.output, plan.output_size, out.width), cells, out, nullptr);
    }
  }

  CC_INLINE void store_flags(const Group& group) const {
    for (u32 item : team.each(plan.flag_count << group.bits)) {
      const u32 member = item & (group.size() - 1);
      if (member >= group.count) continue;
      job.flags[group.array(member) * plan.flag_count + (item >> group.bits)] =
          cells[(plan.flag_cell << group.bits) + item] != 0;
    }
  }
};
