// Solves the checks of all the families of a block together, for the symbols that are flagged.
//
// 1. Number the flagged symbols. The error of each is an unknown.
// 2. Each check of each word is an equation, whose right-hand side is its value on the block.
// 3. If elimination leaves one solution, take those errors off.
#pragma once
#include "linear/elimination.h"
#include "blocks/common.h"

template <class Team, class F>
struct FillKernel : KernelBase<Team, F, FillJob> {
  CC_KERNEL_MEMBERS(FillJob);
  static constexpr u16 KNOWN = 0xFFFF;
  const u32 symbols;
  u16* const unknown_at;   // by position
  u32* const position_of;  // by unknown
  u32* const counter;
  Echelon<F> system;

  CC_INLINE FillKernel(const Team& team, const F& f, const Job& job, Arena& arena)
      : Base(team, f, job),
        symbols(symbols_in(plan.size, plan.width)),
        unknown_at(arena.take<u16>(symbols)),
        position_of(arena.take<u32>(plan.most_unknowns)),
        counter(arena.take<u32>(1)),
        system(arena, plan.most_unknowns, plan.most_unknowns) {}

  CC_INLINE void run(const Group& group) {
    u8* const block = job.blocks + group.array(0) * plan.size;
    const u32 unknowns = number_unknowns(job.flags + group.array(0) * plan.size);
    u8 status = FAILED;
    if (unknowns <= plan.most_unknowns) {
      system.reset(team, unknowns);
      for (u32 family = 0; family < plan.families.size; ++family) add_family(plan.families[family], block);
      if (system.consistent) status = system.rank == unknowns ? BEYOND_RADIUS : AMBIGUOUS;
    }
    if (!team.leads()) return;
    for (u32 row = 0; row < (status == BEYOND_RADIUS ? unknowns : 0); ++row) {
      const u32 position = position_of[system.pivots[row]];
      set_symbol(block, position * step_of(plan.width), plan.width, symbol(block, position) ^ system.value(row));
    }
    job.status[group.array(0)] = status;
  }

 private:
  CC_INLINE u32 symbol(const u8* block, u32 position) const {
    return symbol_at(block, position * step_of(plan.width), plan.width);
  }

  CC_INLINE u32 number_unknowns(const u8* flags) const {
    if (team.leads()) *counter = 0;
    team.sync();
    for (u32 position : team.each(symbols)) {
      const u32 unknown = symbol(flags, position) ? team.claim(counter) : NONE;
      unknown_at[position] = unknown < plan.most_unknowns ? u16(unknown) : KNOWN;
      if (unknown < plan.most_unknowns) position_of[unknown] = position;
    }
    team.sync();
    return *counter;
  }

  CC_INLINE void add_family(const FamilyChecks& family, const u8* block) {
    for (u32 word = 0; word < family.words && system.consistent; ++word) {
      for (u32 check = 0; check < family.checks; ++check) {
        add_check(family.matrix.data() + check * family.length, family.positions.data() + word * family.length,
                  family.length, block);
      }
    }
  }

  CC_INLINE void add_check(const u8* weights, const u32* positions, u32 length, const u8* block) {
    const auto& s = f.scalar();
    for (u32 unknown : team.each(system.unknowns)) system.equation[unknown] = 0;
    team.sync();
    u32 value = 0;
    bool has_unknowns = false;
    for (u32 index : team.each(length)) {
      const u32 position = positions[index];
      if (position == NONE) continue;
      value ^= s.mul(weights[index], symbol(block, position));
      if (unknown_at[position] == KNOWN) continue;
      system.equation[unknown_at[position]] = weights[index];
      has_unknowns = true;
    }
    value = team.fold(value, [](u32 a, u32 b) { return a ^ b; });
    if (team.leads()) system.equation[system.unknowns] = T(value);
    if (team.any(has_unknowns))
      system.add(team, f);
    else
      system.consistent &= !value;
  }
};
