// Runs a grid: its blocks one after another, and each warp of a block from one barrier to the next.
#include "arithmetic.h"
#include "collectives.h"
#include "memory.h"

namespace {

constexpr u8 GARBAGE = 0xA5;

u32 guarded_lanes(const Warp& warp, const Instruction& in, u32 lanes) {
  if (in.guard < 0) return lanes;
  const u32 set = ballot(warp.registers + in.guard * WARP, lanes);
  return in.guard_is_negated ? lanes & ~set : set;
}

// Lanes that disagree take their paths in turn, and go on together from the branch's post-dominator.
void branch(Warp& warp, const Instruction& in, u32 jumping) {
  Path& path = warp.paths.back();
  const Path staying{path.place, in.join, path.lanes & ~jumping};
  if (!staying.lanes) {
    path.place = in.target;
    return;
  }
  path.place = in.join;
  warp.paths.push_back({in.target, in.join, jumping});
  warp.paths.push_back(staying);
}

// Returns the barrier at which the warp has stopped, or null at its end.
const Instruction* run_warp(Warp& warp) {
  Launch& launch = warp.block->launch;
  while (!warp.paths.empty()) {
    Path& path = warp.paths.back();
    path.lanes &= warp.alive;
    if (!path.lanes || path.place == path.join) {
      warp.paths.pop_back();
      continue;
    }
    launch.fault_place = path.place;
    const Instruction& in = launch.code[path.place++];
    launch.instructions += in.is_counted;
    launch.lanes += in.is_counted * std::popcount(path.lanes);
    const u32 lanes = guarded_lanes(warp, in, path.lanes);
    if (!lanes) continue;
    switch (in.flow) {
      case PLAIN:
        in.handler(warp, in, lanes);
        break;
      case BRANCH:
        branch(warp, in, lanes);
        break;
      case EXIT:
        warp.alive &= ~lanes;
        break;
      case BARRIER:
        if (lanes != warp.alive) throw Fault{"the lanes of a warp diverged at a barrier"};
        if (in.operand_count == 3) warp.block->votes += std::popcount(ballot(warp.operand(in, 2), lanes));
        return &in;
    }
  }
  return nullptr;
}

// The order of the warps changes from one barrier to the next, as none may be relied on.
void run_block(Block& block, std::vector<Warp>& warps) {
  for (bool backwards = false;; backwards = !backwards) {
    const Instruction* barrier = nullptr;
    block.votes = 0;
    for (size_t turn = 0; turn < warps.size(); ++turn) {
      const Instruction* stop = run_warp(warps[backwards ? warps.size() - 1 - turn : turn]);
      if (stop && barrier && stop != barrier) throw Fault{"the warps of a block diverged at a barrier"};
      if (stop) barrier = stop;
    }
    if (!barrier) return;
    for (Warp& warp : warps) {
      if (warp.alive) barrier->handler(warp, *barrier, warp.alive);
    }
  }
}

void fill_constants(const Launch& launch, Warp& warp, u32 first_thread) {
  for (u64 number = 0; number < launch.constant_count; ++number)
    std::fill_n(warp.registers + number * WARP, WARP, launch.constants[number]);
  for (u32 lane = 0; lane < WARP; ++lane) {
    warp.registers[THREAD * WARP + lane] = first_thread + lane;
    warp.registers[LANE * WARP + lane] = lane;
    warp.registers[THREADS * WARP + lane] = launch.threads;
    warp.registers[BLOCKS * WARP + lane] = launch.blocks;
  }
}

void run_blocks(Launch& launch) {
  static std::vector<u64> registers;  // kept, with whatever the last launch left in them
  std::vector<Warp> warps((launch.threads + WARP - 1) / WARP);
  std::vector<u8> local(warps.size() * WARP * launch.local_bytes, GARBAGE);
  registers.resize(std::max(registers.size(), warps.size() * launch.registers * WARP));
  Block block{launch, {}, 0};
  for (u32 number = 0; number < warps.size(); ++number) {
    warps[number].block = &block;
    warps[number].registers = &registers[number * launch.registers * WARP];
    warps[number].local = local.data() + number * WARP * launch.local_bytes;
    fill_constants(launch, warps[number], number * WARP);
  }
  for (u64 block_number = launch.blocks; block_number--;) {
    block.shared.assign(launch.shared_bytes, GARBAGE);
    for (u32 number = 0; number < warps.size(); ++number) {
      Warp& warp = warps[number];
      std::fill_n(warp.registers + BLOCK * WARP, WARP, block_number);
      warp.alive = ALL_LANES >> (WARP - std::min<u64>(WARP, launch.threads - number * WARP));
      warp.paths = {{0, -1, warp.alive}};
    }
    run_block(block, warps);
  }
}

void report_accesses(Launch& launch) {
  static std::vector<Access> accesses;
  accesses.clear();
  for (Array* array : arrays_reached) {
    for (Access& reached : array->reached) {
      if (reached.stop) accesses.push_back(std::exchange(reached, {}));
    }
    for (auto& sectors : array->sectors) sectors.clear();
  }
  arrays_reached.clear();
  latest_array = nullptr;
  launch.accesses = accesses.data(), launch.access_count = accesses.size();
}

}  // namespace

// An unknown opcode is a fault only if a kernel reaches it.
extern "C" Handler handler_of(const char* opcode) {
  if (handlers.empty()) define_arithmetic(), define_memory(), define_collectives();
  const auto found = handlers.find(opcode);
  if (found != handlers.end()) return found->second;
  return [](Warp&, const Instruction&, u32) { throw Fault{"a trap, or an opcode that the interpreter lacks"}; };
}

// It takes the place of any arrays that it overlaps.
extern "C" void declare_array(u64 start, u64 size, int device) {
  auto first = arrays.lower_bound(start);
  if (first != arrays.begin() && std::prev(first)->second.stop > start) --first;
  arrays.erase(first, arrays.lower_bound(start + size));
  arrays[start] = {start, start + size, device, {}, {}};
}

extern "C" void run_grid(Launch* launch) {
  try {
    run_blocks(*launch);
  } catch (const Fault& fault) {
    launch->fault = fault.what;
  }
  report_accesses(*launch);
}
