// Sweeps over two families of words that cross. cc2d_gpu/_plans/blocks.py has the rules by which a word is accepted.
#pragma once
#include "rules/status.h"
#include "specialised/crossing_state.h"

struct Rules {
  bool heeds_flags;
  bool keeps_crowds;  // so that a word with too many flags fails, and is not decoded without them
  bool doubts;        // a word that takes all of its radius
  Mark clears;        // in the words that decode
};

template <u32 Number>
class CrossingWord {
  using Lines = LinesOf<Number>;

 public:
  CC_INLINE CrossingWord(Shared& shared, const Maps& maps, Task task)
      : shared(shared),
        maps(maps),
        member(shared.members[task.member]),
        word(task.line),
        decoder(shared.tables.field, maps.of<Number>().lines.evaluator,
                reinterpret_cast<LineMemory<Lines>&>(shared.memories[threadIdx.x].record)) {}

  CC_INLINE void screen() const {
    if (!remainder().is_zero()) return void(atomicAdd(&member.failures[Number], 1u));
    if (!member.flag_count || !count_flags<Number>(maps, member, word)) settle();
  }

  CC_INLINE void decode(Rules rules, bool has_flags) {
    const u32 flags = has_flags && rules.heeds_flags ? count_flags<Number>(maps, member, word) : 0;
    const bool is_crowded = flags > Family<Number>::MOST_FLAGS && !rules.keeps_crowds;
    decoder.take_remainder(remainder(), Lines::LENGTH);
    const u32 cost = decoder.decode_line(shared.tables.subfield, 0, [&] {
      if (flags && !is_crowded)
        for_flagged<Lines::LENGTH>([&](u32 position) { return flag(position) & FLAGGED; },
                                   [&](u32 position) { decoder.erase(position); });
    });
    const Damage damage = decoder.damage(cost, true);
    if (cost > Lines::SYNDROMES || status_of(Family<Number>{}, damage) == FAILED ||
        (rules.doubts && damage.changed >= greater(Family<Number>::radius, 1)) ||
        (is_crowded && damage.changed && !changes_a_flag())) {
      atomicAdd(&member.failures[Number], 1u);
      return;
    }
    if (is_crowded && !damage.changed) return;
    correct();
    const u32 cleared = flags || rules.clears == SUSPECT ? clear(rules.clears) : 0;
    if (cleared && rules.clears == FLAGGED) atomicAdd(&member.cleared, cleared);
    if (cleared || damage.changed) atomicOr(&member.has_changed, 1u);
    settle();
  }

  // Its parity is filled in as erasures.
  CC_INLINE void encode() {
    decoder.take_remainder(remainder(), Lines::LENGTH);
    decoder.decode_line(shared.tables.subfield, 0, [&] {
      CC_ROLLED
      for (u32 place = 0; place < Lines::SYNDROMES; ++place) decoder.erase(Family<Number>::FIRST_PARITY + place);
    });
    correct();
  }

 private:
  CC_INLINE u32 offset(u64 position) const { return maps.of<Number>().offsets[position][word]; }
  CC_INLINE u8& flag(u32 position) const { return member.flags[offset(position)]; }
  CC_INLINE void settle() const { atomicAnd(&member.unsettled[Number][word / 32], ~(1u << word % 32)); }

  CC_INLINE auto remainder() const {
    return maps.of<Number>().lines.divisor.template divide<Lines::LENGTH>(
        [&](u64 position) { return shared.tables.subfield.embed(member.bytes[offset(position)]); });
  }

  CC_INLINE bool changes_a_flag() const {
    bool found = false;
    decoder.for_errors([&](u32 position, u32 error) { found |= error && flag(position); });
    return found;
  }

  CC_INLINE void correct() const {
    decoder.for_errors([&](u32 position, u32 error) {
      add_error(maps, member, offset(position), shared.tables.subfield.restrict(error), Number);
    });
  }

  CC_INLINE u32 clear(Mark mark) const {
    u32 count = 0;
    _Pragma("unroll 4") for (u32 position = 0; position < Lines::LENGTH; ++position) {
      u8& marks = flag(position);
      count += (marks & mark) != 0, marks &= ~mark;
    }
    return count;
  }

  Shared& shared;
  const Maps& maps;
  Member& member;
  const u32 word;
  LineDecoder<Lines> decoder;
};

// They take the members that are going. All of a block's threads call each.
struct Sweeps {
  Shared& shared;
  const Maps& maps;
  u32 members;

  CC_INLINE void unsettle_all() const {
    constexpr u32 words = sizeof(Member::unsettled) / 4;
    for (u32 item : shared_out(members * words))
      shared.members[item / words].unsettled[item % 2][item % words / 2] = ~0u;
    __syncthreads();
  }

  // The words that are no codewords count as failures.
  CC_INLINE void settle_the_valid() const {
    start();
    for_unsettled<0>([&](Task task) { CrossingWord<0>(shared, maps, task).screen(); });
    for_unsettled<1>([&](Task task) { CrossingWord<1>(shared, maps, task).screen(); });
  }

  // So many families, from the first on.
  CC_INLINE void sweep(u32 first, u32 count, Rules rules) const {
    start();
    CC_ROLLED
    for (u32 turn = 0; turn < count; ++turn) (first + turn) % 2 ? decode<1>(rules) : decode<0>(rules);
    for (u32 number : shared_out(members)) shared.members[number].flag_count -= shared.members[number].cleared;
    __syncthreads();
  }

  CC_INLINE void encode() const {
    for_unsettled<0>([&](Task task) { CrossingWord<0>(shared, maps, task).encode(); });
    for_unsettled<1>([&](Task task) { CrossingWord<1>(shared, maps, task).encode(); });
  }

 private:
  // The barrier of the next listing covers it.
  CC_INLINE void start() const {
    for (u32 number : shared_out(members)) {
      Member& member = shared.members[number];
      member.failures[0] = member.failures[1] = member.has_changed = member.cleared = 0;
    }
  }

  template <u32 Number>
  CC_INLINE void decode(Rules rules) const {
    for_unsettled<Number>([&](Task task) {
      CrossingWord<Number>(shared, maps, task).decode(rules, shared.members[task.member].flag_count);
    });
  }

  template <u32 Number, class Visit>
  CC_INLINE void for_unsettled(Visit visit) const {
    constexpr u32 words = Family<Number>::WORDS;
    if (threadIdx.x == 0) shared.pending.count = 0;
    __syncthreads();
    CC_ROLLED
    for (u32 task : shared_out(members * words)) {
      const Member& member = shared.members[task / words];
      const u32 word = task % words;
      if (member.is_going && member.unsettled[Number][word / 32] >> word % 32 & 1)
        shared.pending.tasks[shared.pending.claim(1)] = {u16(task / words), u16(word)};
    }
    __syncthreads();
    CC_ROLLED
    for (u32 place : shared_out(shared.pending.count)) visit(shared.pending.tasks[place]);
    __syncthreads();
  }
};
