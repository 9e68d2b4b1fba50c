// A linear program, with each of its steps compiled in. A step's look-up adds one term to a whole vector of outputs.
//   CELLS                            of one array
//   INPUT_SIZE, OUTPUT_SIZE          and FLAG_CELL, FLAG_COUNT, READS_ELEMENTS, WRITES_ELEMENTS: those of the plan
//   CC_PROGRAM                       the calls of `Program` that make it up
#include "specialised/elements.h"

using Input = Either<READS_ELEMENTS, Element, Symbol>;
using Output = Either<WRITES_ELEMENTS, Element, Symbol>;

// Lanes are members first, and then neighbouring lines. The members are spread evenly over the banks.
constexpr u32 SPREAD = WARP / MEMBERS;
constexpr u32 PITCH = (PARTS<CELLS * sizeof(Element), 4 * SPREAD> | 1) * 4 * SPREAD / sizeof(Element);

struct Shared {
  struct {
    Subfield subfield;
  } tables;
  Element cells[MEMBERS * PITCH];
};

// As the plan's Rectangle and Step.
struct Area {
  u32 start, row_stride, rows, columns, cell;
  i32 cell_row_stride, cell_column_stride;
};

struct Places {
  u32 first;
  i32 stride, advance;
  u32 count;
  CC_INLINE u32 start(u32 repeat, u32 line) const { return first + repeat * advance + line; }
};

struct Mapping {
  Places terms, outputs;
  u32 lines, repeats;
  bool accumulates;
};

struct Program {
  Shared& shared;
  const Group& group;
  const u8* weights;
  const Input* input;
  Output* output;

  CC_INLINE void load(Area area) const {
    for_area(area, [&](u32 member, u32 symbol, u32 cell) {
      const u32 value = (input + symbol)[group.array(member) * INPUT_SIZE];
      cells(member)[cell] = Element(READS_ELEMENTS ? value : shared.tables.subfield.embed(value));
    });
  }

  CC_INLINE void store(Area area) const {
    for_area(area, [&](u32 member, u32 symbol, u32 cell) {
      const u32 value = cells(member)[cell];
      (output + symbol)[group.array(member) * OUTPUT_SIZE] =
          Output(WRITES_ELEMENTS ? value : shared.tables.subfield.restrict(value));
    });
  }

  CC_INLINE void rearrange(Area area) const {
    for_area(area, [&](u32 member, u32 source, u32 cell) { cells(member)[cell] = cells(member)[source]; });
  }

  CC_INLINE void gather(u32 offset, u32 target, u32 count) const {
    for_members(count, [&](u32 index) {
      const u32 source = reinterpret_cast<const u32*>(weights + offset)[index];
      return [=](u32 member) { cells(member)[target + index] = cells(member)[source]; };
    });
  }

  // The weights are laid out by repeat, then by vector of outputs, then by term.
  template <u32 Limbs, class Limb>
  CC_INLINE void sum(u32 offset, Mapping step) const {
    using Sums = Vector<Limbs, Limb>;
    const u32 vectors = (step.outputs.count + Sums::SIZE - 1) / Sums::SIZE;
    for_lines(step.lines, step.repeats * vectors, [&](Element* cells, u32 line, u32 part) {
      const u32 repeat = step.repeats == 1 ? 0 : part / vectors, first = part % vectors * Sums::SIZE;
      const auto* multiples =
          reinterpret_cast<const Multiples<Limbs, Limb>*>(weights + offset) + part * step.terms.count;
      const Element* terms = cells + step.terms.start(repeat, line);
      Sums sums;
      _Pragma("unroll 5") for (u32 term = 0; term < step.terms.count; ++term) multiples[term].add_to(
          sums, terms[i32(term) * step.terms.stride]);
      Element* outputs = cells + step.outputs.start(repeat, line) + i32(first) * step.outputs.stride;
      CC_UNROLL
      for (u32 place = 0; place < Sums::SIZE; ++place) {
        if (place >= step.outputs.count || first + place >= step.outputs.count) break;
        Element& target = outputs[i32(place) * step.outputs.stride];
        target = step.accumulates ? target ^ sums[place] : sums[place];
      }
    });
  }

  // The weights hold a term and a number of times for each output, and the conjugate of each element.
  CC_INLINE void conjugate(u32 pairs_offset, u32 conjugates_offset, Mapping step) const {
    for_lines(step.lines, step.outputs.count, [&](Element* cells, u32 line, u32 output) {
      const u32* const pair = reinterpret_cast<const u32*>(weights + pairs_offset) + 2 * output;
      Element value = cells[step.terms.start(0, line) + i32(pair[0]) * step.terms.stride];
      CC_ROLLED
      for (u32 left = pair[1]; left; --left)
        value = reinterpret_cast<const Element*>(weights + conjugates_offset)[value];
      cells[step.outputs.start(0, line) + i32(output) * step.outputs.stride] = value;
    });
  }

  // Flags each line that has a term outside the subfield, or else one that is not zero.
  CC_INLINE void test(bool for_outsiders, Mapping step) const {
    for_lines(step.lines, step.repeats, [&](Element* cells, u32 line, u32 repeat) {
      Element& flag = cells[step.outputs.start(repeat, line)];
      u32 seen = step.accumulates ? flag : 0;
      _Pragma("unroll 4") for (u32 term = 0; term < step.terms.count; ++term) {
        const u32 value = cells[step.terms.start(repeat, line) + i32(term) * step.terms.stride];
        seen |= for_outsiders ? !shared.tables.subfield.holds(value) : value;
      }
      flag = seen != 0;
    });
  }

  CC_INLINE void report(u8* flags) const {
    for_members(FLAG_COUNT, [&](u32 index) {
      return
          [=](u32 member) { flags[group.array(member) * FLAG_COUNT + index] = cells(member)[FLAG_CELL + index] != 0; };
    });
  }

 private:
  CC_INLINE Element* cells(u32 member) const { return shared.cells + member * PITCH; }

  // Neighbouring threads take neighbouring indices. `prepare(index)` gives what to do with it for each member.
  template <class Prepare>
  CC_INLINE void for_members(u32 count, Prepare prepare) const {
    const u32 width = count > WARP / 2 ? WARP : count > 4 ? WARP / 2 : 4;
    const u32 lanes = MEMBERS * width < THREADS ? THREADS / MEMBERS : width;
    CC_ROLLED
    for (u32 index = threadIdx.x % lanes; index < count; index += lanes) {
      const auto visit = prepare(index);
      const u32 first = threadIdx.x / lanes, teams = THREADS / lanes;
      if (group.count == MEMBERS) {
        CC_UNROLL
        for (u32 turn = 0; turn < MEMBERS / teams; ++turn) visit(first + turn * teams);
      } else {
        CC_ROLLED
        for (u32 member = first; member < group.count; member += teams) visit(member);
      }
    }
  }

  // Visits (member, symbol, cell).
  template <class Visit>
  CC_INLINE void for_area(Area area, Visit visit) const {
    for_members(area.rows * area.columns, [=](u32 index) {
      const u32 row = index / area.columns, column = index % area.columns;
      const u32 symbol = area.start + row * area.row_stride + column;
      const u32 cell = area.cell + row * area.cell_row_stride + column * area.cell_column_stride;
      return [=](u32 member) { visit(member, symbol, cell); };
    });
  }

  // Visits (a member's cells, line, part).
  template <class Visit>
  CC_INLINE void for_lines(u32 lines, u32 parts, Visit visit) const {
    const u32 member = threadIdx.x % MEMBERS;
    if (member >= group.count) return;
    CC_ROLLED
    for (u32 task = threadIdx.x / MEMBERS; task < lines * parts; task += THREADS / MEMBERS)
      visit(cells(member), parts == 1 ? task : task % lines, parts == 1 ? 0 : task / lines);
  }
};

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_program(const u8* tables, const u32* chosen, const void* input, void* output, u8* flags, i64 arrays,
                        u8*) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const u8* const weights = maps_among<u8[MAP_BYTES]>(tables);
  for_groups(chosen, arrays, [&](const Group& group) {
    const Program program{shared, group, weights, static_cast<const Input*>(input), static_cast<Output*>(output)};
    CC_PROGRAM
    if constexpr (FLAG_COUNT > 0) program.report(flags);
  });
}
