// The cascade for a 1-D code, which is the line decoder. A thread divides each word, and the words that are left
// with a remainder are shared out again to be decoded.
//   Rows   the words, as the line decoder takes them
//
// `Words` says where the words of a group lie, by their numbers in it:
//   divide(word, divisor, remainder)    returns the position at which the remainder starts
//   sum(word)                           of its symbols, if it is extended
//   for_erasures(word, visit)
//   report(word, status, changed)       and then, unless it has FAILED,
//   correct(word, position, error)
#pragma once
#include "rules/status.h"
#include "specialised/line_decoder.h"

struct WordMemory {
  Queue<THREADS> damaged;  // the `member` of a task is its word, and its `line` is where the remainder starts
  Staggered<LineMemory<Rows>> memories[THREADS];
};

template <class Words>
struct WordDecoding {
  static constexpr u32 LIMIT = COST_LIMIT<Rows>;
  const Logarithms& field;
  const Subfield& subfield;
  const LineMaps<Rows>& maps;
  WordMemory& memory;
  const Words& words;

  // There are at most THREADS of them.
  CC_INLINE void run(u32 count) const {
    if (threadIdx.x == 0) memory.damaged.count = 0;
    __syncthreads();
    if (threadIdx.x < count) screen(threadIdx.x);
    __syncthreads();
    if (threadIdx.x < memory.damaged.count) {
      const Task task = memory.damaged.tasks[threadIdx.x];
      decode(task.member, task.line);
    }
  }

 private:
  CC_INLINE void screen(u32 word) const {
    Divisor<Rows::SYNDROMES>::Remainder remainder;
    const u32 start = words.divide(word, maps.divisor, remainder);
    if (remainder.is_zero() && !words.sum(word)) {
      u32 erased = 0;
      if (HAS_ERASURES) words.for_erasures(word, [&](u32) { ++erased; });
      words.report(word, erased > LIMIT ? u8(FAILED) : status_of(Promise{}, {0, 0, erased}), 0);
      return;
    }
    const u32 place = memory.damaged.claim(1);
    memory.damaged.tasks[place] = {u16(word), u16(start)};
    memory.memories[place].record.keep(remainder);
  }

  CC_INLINE void decode(u32 word, u32 remainder_start) const {
    LineDecoder<Rows> decoder(field, maps.evaluator, memory.memories[threadIdx.x].record);
    decoder.set_syndromes_from_remainder(remainder_start);
    const u32 cost = decoder.decode_line(subfield, subfield.embed(words.sum(word)), [&] {
      if (HAS_ERASURES) words.for_erasures(word, [&](u32 position) { decoder.erase(position); });
    });
    const Damage damage = decoder.damage(cost, HAS_ERASURES);
    const u8 status = cost > LIMIT ? u8(FAILED) : status_of(Promise{}, damage);
    words.report(word, status, damage.changed);
    if (status == FAILED) return;
    decoder.for_errors([&](u32 position, u32 error) { words.correct(word, position, subfield.restrict(error)); });
  }
};
