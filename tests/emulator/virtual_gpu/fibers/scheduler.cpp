// Runs a grid on one CPU thread: blocks one after another, and the threads of a block as fibers.
//
// This file is never instrumented, so sanitizers see the kernel's accesses alone. ThreadSanitizer
// is told of an order only at barriers: votes, shuffles and other blocks give none.
#include "scheduler.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include <algorithm>
#include <vector>

#ifndef __x86_64__
#error "the emulator switches fibers with x86-64 instructions"
#endif

extern "C" {
Index threadIdx, blockIdx, blockDim, gridDim;
void* emulator_shared_memory;

#define IF_PRELOADED __attribute__((weak))
IF_PRELOADED void* __tsan_get_current_fiber();
IF_PRELOADED void* __tsan_create_fiber(unsigned);
IF_PRELOADED void __tsan_switch_to_fiber(void*, unsigned);
IF_PRELOADED void __tsan_acquire(void*);
IF_PRELOADED void __tsan_release(void*);
IF_PRELOADED void __asan_unpoison_memory_region(void*, size_t);

void switch_stacks(void** saved, void* next);
}

// swapcontext would make a system call at every switch.
asm(R"(
  .text
  .hidden switch_stacks
  .globl switch_stacks
switch_stacks:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  ret
)");

namespace {

constexpr unsigned WARP = 32, MOST_THREADS = 1024, NO_SYNC = 1;
constexpr size_t STACK_BYTES = 64 << 10;

struct Fiber {
  void *stack, *sanitizer;
  Meeting state;
  unsigned value, source_lane, result;
};

Fiber fibers[MOST_THREADS], host;
void (*kernel)(void**);
void** arguments;
// The sanitizer keeps a clock for each address: two for the grid's end and start, then for each block a pair
// that its barriers take in turn, and a pair for each of its warps.
constexpr size_t PAIR_BYTES = 16, BLOCK_CLOCK_BYTES = PAIR_BYTES * (1 + MOST_THREADS / WARP);
char *clocks, *block_clocks;
unsigned barriers, warp_barriers[MOST_THREADS / WARP];

// Null for a meeting that gives no order.
char* clock_of(Meeting kind) {
  const unsigned warp = threadIdx.x / WARP;
  if (kind == WARP_BARRIER) return block_clocks + PAIR_BYTES * (1 + warp) + 8 * (warp_barriers[warp] % 2);
  return kind == BLOCK_BARRIER || kind == BLOCK_OR ? block_clocks + 8 * (barriers % 2) : nullptr;
}

void switch_to(Fiber& from, Fiber& to) {
  if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(to.sanitizer, NO_SYNC);
  switch_stacks(&from.stack, to.stack);
}

void run_thread() {
  if (__tsan_acquire) __tsan_acquire(clocks + 8);
  kernel(arguments);
  if (__tsan_release) __tsan_release(clocks);
  emulator_meet(RETURNED, 0, 0);
}

bool all_are(const Fiber* first, unsigned count, Meeting state) {
  return std::all_of(first, first + count, [&](const Fiber& fiber) { return fiber.state == state; });
}

// Lets a block or a warp go on, if all of it has come to the same kind of meeting.
bool release(Fiber* first, unsigned count, Meeting kind) {
  if (!all_are(first, count, kind)) return false;
  unsigned votes = 0;
  for (unsigned lane = 0; lane < count; ++lane) votes |= (first[lane].value != 0) << (kind == WARP_BALLOT ? lane : 0);
  for (unsigned lane = 0; lane < count; ++lane) {
    first[lane].result = kind == WARP_SHUFFLE ? first[first[lane].source_lane].value : votes;
    first[lane].state = RUNNING;
  }
  return true;
}

// Returns false if the threads diverge, so that a meeting can never be complete.
bool run_block() {
  const unsigned threads = blockDim.x;
  for (unsigned round = blockIdx.x; !all_are(fibers, threads, RETURNED); ++round) {
    for (unsigned turn = 0; turn < threads; ++turn) {
      threadIdx.x = round % 3 ? turn : threads - 1 - turn;  // no order may be relied on
      if (fibers[threadIdx.x].state == RUNNING) switch_to(host, fibers[threadIdx.x]);
    }
    bool moved = release(fibers, threads, BLOCK_BARRIER) || release(fibers, threads, BLOCK_OR);
    barriers += moved;
    for (unsigned first = 0; first + WARP <= threads; first += WARP) {
      const bool passed = release(fibers + first, WARP, WARP_BARRIER);
      warp_barriers[first / WARP] += passed;
      moved |= passed || release(fibers + first, WARP, WARP_BALLOT) || release(fibers + first, WARP, WARP_SHUFFLE);
    }
    if (!moved && !all_are(fibers, threads, RETURNED)) return false;
  }
  return true;
}

// Blocks take two sets of fibers in turn, so that the sanitizer sees no order between neighbours.
void start_fibers(unsigned set) {
  static void* const stacks =
      mmap(nullptr, 2 * MOST_THREADS * STACK_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  static void* sanitizers[2 * MOST_THREADS];
  for (unsigned thread = 0; thread < blockDim.x; ++thread) {
    const unsigned slot = set * MOST_THREADS + thread;
    if (__tsan_create_fiber && !sanitizers[slot]) sanitizers[slot] = __tsan_create_fiber(0);
    // Tops are staggered, or they would all fall in the same cache sets.
    void** top = reinterpret_cast<void**>(static_cast<char*>(stacks) + (slot + 1) * STACK_BYTES - thread % 64 * 192);
    top[-1] = nullptr;
    top[-2] = reinterpret_cast<void*>(run_thread);
    fibers[thread] = {top - 8, sanitizers[slot], RUNNING, 0, 0, 0};
  }
}

}  // namespace

extern "C" unsigned emulator_meet(Meeting kind, unsigned value, unsigned source_lane) {
  Fiber& self = fibers[threadIdx.x];
  char* const clock = __tsan_release ? clock_of(kind) : nullptr;
  self.state = kind, self.value = value, self.source_lane = source_lane;
  if (clock) __tsan_release(clock);
  switch_to(self, host);
  if (clock) __tsan_acquire(clock);
  return self.result;
}

// Kernels poison gaps in their working memory, which must not outlast the launch.
extern "C" void emulator_unpoison(void* memory, size_t bytes) {
  if (__asan_unpoison_memory_region) __asan_unpoison_memory_region(memory, bytes);
}

extern "C" int emulator_launch(void (*thread)(void**), void** packed, unsigned blocks, unsigned threads,
                               size_t shared_bytes) {
  kernel = thread, arguments = packed, gridDim.x = blocks, blockDim.x = threads;
  host.sanitizer = __tsan_get_current_fiber ? __tsan_get_current_fiber() : nullptr;
  std::vector<char> clock_memory(PAIR_BYTES + BLOCK_CLOCK_BYTES * blocks);
  std::vector<void*> shared(blocks);
  clocks = clock_memory.data();
  bool complete = true;
  for (unsigned turn = 0; turn < blocks && complete; ++turn) {
    blockIdx.x = blocks - 1 - turn;
    block_clocks = clocks + PAIR_BYTES + BLOCK_CLOCK_BYTES * turn;
    emulator_shared_memory = shared[turn] = memset(malloc(shared_bytes), 0xA5 + turn, shared_bytes);
    if (__tsan_release) __tsan_release(clocks + 8);
    start_fibers(turn % 2);
    complete = run_block();
  }
  if (__tsan_acquire) __tsan_acquire(clocks);
  for (void* memory : shared) free(memory);
  return complete;
}
