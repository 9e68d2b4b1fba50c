// Instructions in which the lanes of a warp, or the threads of a block, work together.
#pragma once
#include "machine.h"

// The last operand names the lanes that take part, which must all be here.
inline void require_members(Warp& warp, const Instruction& in, u32 lanes) {
  if (warp.operand(in, in.operand_count - 1)[std::countr_zero(lanes)] & warp.alive & ~lanes)
    throw Fault{"the lanes of a warp diverged at a vote, a shuffle or a barrier"};
}

inline u32 ballot(const u64* flags, u32 lanes) {
  u32 votes = 0;
  for (u32 lane = 0; lane < WARP; ++lane) votes |= u32(flags[lane] & 1) << lane;
  return votes & lanes;
}

inline void broadcast(Warp& warp, const Instruction& in, u32 lanes, u64 value) {
  for_lanes(lanes, [&](u32 lane) { warp.operand(in, 0)[lane] = value; });
}

template <class Outcome>
Handler vote(Outcome) {
  return [](Warp& warp, const Instruction& in, u32 lanes) {
    require_members(warp, in, lanes);
    broadcast(warp, in, lanes, Outcome{}(ballot(warp.operand(in, 1), lanes), lanes));
  };
}

// A shuffle stays within segments of the warp. A lane whose source lies outside its own keeps its value.
template <class Source>
Handler shuffle(Source) {
  return [](Warp& warp, const Instruction& in, u32 lanes) {
    require_members(warp, in, lanes);
    const u32 inputs = in.operand_count - 4;
    u64 values[WARP];
    std::copy_n(warp.operand(in, inputs), WARP, values);
    for_lanes(lanes, [&](u32 lane) {
      const u32 segment = warp.operand(in, inputs + 2)[lane] >> 8 & 31;
      const u32 source = Source{}(lane, warp.operand(in, inputs + 1)[lane] & 31, segment);
      const bool inside = source < WARP && (source & segment) == (lane & segment);
      warp.operand(in, 0)[lane] = values[inside ? source : lane];
      if (inputs == 2) warp.operand(in, 1)[lane] = inside;
    });
  };
}

inline void define_collectives() {
  handlers["vote.any.pred"] = vote([](u32 votes, u32) { return votes != 0; });
  handlers["vote.all.pred"] = vote([](u32 votes, u32 lanes) { return votes == lanes; });
  handlers["vote.ballot.b32"] = vote([](u32 votes, u32) { return votes; });
  handlers["shfl.up.b32"] = shuffle([](u32 lane, u32 by, u32) { return lane - by; });
  handlers["shfl.down.b32"] = shuffle([](u32 lane, u32 by, u32) { return lane + by; });
  handlers["shfl.bfly.b32"] = shuffle([](u32 lane, u32 by, u32) { return lane ^ by; });
  handlers["shfl.idx.b32"] = shuffle([](u32 lane, u32 at, u32 segment) { return (lane & segment) | (at & ~segment); });
  handlers["activemask.b32"] = [](Warp& warp, const Instruction& in, u32 lanes) { broadcast(warp, in, lanes, lanes); };
  handlers["bar.warp"] = require_members;
  for (const std::string name : {"bar", "barrier"}) {
    handlers[name] = [](Warp&, const Instruction&, u32) {};
    handlers[name + ".red.or.pred"] = [](Warp& warp, const Instruction& in, u32 lanes) {
      broadcast(warp, in, lanes, warp.block->votes != 0);
    };
    handlers[name + ".red.popc.u32"] = [](Warp& warp, const Instruction& in, u32 lanes) {
      broadcast(warp, in, lanes, warp.block->votes);
    };
  }
}
