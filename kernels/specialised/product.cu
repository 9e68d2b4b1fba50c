// Product iteration on a block's own copies of arrays, with a thread for each line. A line that has decoded is
// skipped until a crossing one changes it.
//   Rows, Columns                  as the line decoder takes them
//   CHECKS_ROWS, CHECKS_COLUMNS    a line without checks decodes as it is, unless it has erasures
//   TILES_ARE_SHARED               if not, they lie in the scratch
//   Limits                         those of the plan
#include "rules/iteration.h"
#include "specialised/line_decoder.h"
#include "specialised/tile.h"
#include "specialised/batch.h"

constexpr u32 HEIGHT = WHOLE_LENGTH<Columns>, WIDTH = WHOLE_LENGTH<Rows>, LONGER = GREATER<HEIGHT, WIDTH>;
constexpr u32 LISTED = GREATER<COST_LIMIT<Rows>, COST_LIMIT<Columns>>;  // more failures than these are no help
using Array = Tile<HEIGHT, WIDTH, TILES_ARE_SHARED>;

enum LineState : u8 { FAILING = 1, HAS_DECODED = 2 };  // bits; a line that has decoded keeps no erasures

// The rows of an array, or its columns.
struct Side {
  u32 failures;
  u32 touched[PARTS<LONGER, 32>];
  u16 failed[LISTED];
  u8 states[LONGER];
};

struct Member {
  Side sides[2];
  Damage damage;
  u32 first_costs, has_corrected;
  u8 progress_flags, status;

  CC_INLINE Progress<> progress() const { return {progress_flags}; }
};
static_assert(sizeof(Member) == 2 * sizeof(Side) + ITERATING_ARRAY_BYTES);

struct Maps {
  LineMaps<Rows> rows;
  LineMaps<Columns> columns;
};

struct Shared {
  struct {
    Logarithms field;
    Subfield subfield;
  } tables;
  Either<TILES_ARE_SHARED, Array[MEMBERS], u32[1]> tiles;
  Member members[MEMBERS];
  Queue<MEMBERS * LONGER> pending;
  union Memory {
    LineMemory<Rows> row;
    LineMemory<Columns> column;
  };
  Staggered<Memory> memories[THREADS];
};

// What a block works with.
struct Work {
  Shared& shared;
  const Maps& maps;
  Array* arrays;
  const Batch& batch;
  const Group& group;

  CC_INLINE void load() const;
  CC_INLINE void count_changes() const;
  CC_INLINE void store(Symbol* guess, u8* failed_lines) const;
};

template <bool OnRows>
struct Pass : Work {
  using Lines = Either<OnRows, Rows, Columns>;
  static constexpr u32 COUNT = OnRows ? HEIGHT : WIDTH, OWN = !OnRows, CROSSING = OnRows;
  static constexpr u32 LIMIT = (OnRows ? CHECKS_ROWS : CHECKS_COLUMNS) ? COST_LIMIT<Lines> : 0;
  u32 number;

  // Returns whether any member goes on.
  CC_INLINE bool run() const {
    for (u32 task : shared_out(group.count * COUNT)) list_if_pending(task / COUNT, task % COUNT);
    __syncthreads();
    CC_ROLLED
    for (u32 place : shared_out(shared.pending.count)) decode_line(shared.pending.tasks[place]);
    __syncthreads();
    bool goes_on = false;
    for (u32 member : shared_out(group.count)) goes_on |= conclude(shared.members[member]);
    if (threadIdx.x == 0) shared.pending.count = 0;
    return __syncthreads_or(goes_on);
  }

 private:
  CC_INLINE void list_if_pending(u32 member, u32 line) const {
    if (!shared.members[member].progress().is_going()) return;
    Side& side = shared.members[member].sides[OWN];
    if (line == 0) side.failures = 0;
    if (side.states[line] != HAS_DECODED || side.touched[line / 32] >> line % 32 & 1)
      shared.pending.tasks[shared.pending.claim(1)] = {u16(member), u16(line)};
  }

  CC_INLINE const LineMaps<Lines>& tables() const {
    if constexpr (OnRows) {
      return maps.rows;
    } else {
      return maps.columns;
    }
  }

  CC_INLINE LineMemory<Lines>& memory() const {
    return reinterpret_cast<LineMemory<Lines>&>(shared.memories[threadIdx.x].record);
  }

  CC_INLINE Symbol& symbol(Task task, u64 position) const {
    return arrays[task.member].row(OnRows ? task.line : position)[OnRows ? position : task.line];
  }

  CC_INLINE void decode_line(Task task) const {
    Member& member = shared.members[task.member];
    LineDecoder<Lines> decoder(shared.tables.field, tables().evaluator, memory());
    const u32 sum = LIMIT ? find_syndromes(decoder, task) : 0, cost = decode_or_retry(decoder, task, sum);
    if (number == 0 && cost) atomicAdd(&member.first_costs, cost);
    if (number == 0 && decoder.erased_in_all) atomicAdd(&member.damage.erased, decoder.erased_in_all);
    note_state(member.sides[OWN], task.line, cost > LIMIT);
    if (cost && cost <= LIMIT) correct(decoder, task);
  }

  // Returns the sum of an extended line.
  CC_INLINE u32 find_syndromes(LineDecoder<Lines>& decoder, Task task) const {
    const Subfield& subfield = shared.tables.subfield;
    typename Divisor<Lines::SYNDROMES>::Remainder remainder;
    u32 sum = 0, start = Lines::LENGTH;
    if constexpr (OnRows && !TILES_ARE_SHARED) {
      start = divide_line<Lines::LENGTH, 1>(tables().divisor, subfield, &symbol(task, Lines::START), remainder);
      if (IS_EXTENDED<Lines>) sum = subfield.embed(sum_of_line<WIDTH>(&symbol(task, 0)));
    } else if constexpr (OnRows && SYMBOLS_ARE_ELEMENTS && !IS_EXTENDED<Lines>) {
      tables().divisor.template divide_words<WIDTH>(remainder, reinterpret_cast<const u32*>(&symbol(task, 0)));
    } else {
      if (IS_EXTENDED<Lines>) sum = subfield.embed(symbol(task, Lines::BORDER));
      remainder = tables().divisor.template divide<Lines::LENGTH>([&](u64 position) {
        const u32 element = subfield.embed(symbol(task, Lines::START + position));
        if (IS_EXTENDED<Lines>) sum ^= element;
        return element;
      });
    }
    decoder.take_remainder(remainder, start);
    return sum;
  }

  CC_INLINE void erase_flagged(LineDecoder<Lines>& decoder, Task task) const {
    const u8* flags = batch.erasures + group.array(task.member) * SIZE + task.line * (OnRows ? WIDTH : 1);
    for_erasures<WHOLE_LENGTH<Lines>, OnRows ? 1 : WIDTH>(flags, [&](u32 position) {
      if (!(shared.members[task.member].sides[CROSSING].states[position] & HAS_DECODED)) decoder.erase(position);
    });
  }

  // Where it may, it tries a line that fails again, with the crossing lines that failed as its erasures.
  CC_INLINE u32 decode_or_retry(LineDecoder<Lines>& decoder, Task task, u32 sum) const {
    const Member& member = shared.members[task.member];
    const Side& crossing = member.sides[CROSSING];
    CC_ROLLED
    for (bool is_retry = false;; is_retry = true) {
      const u32 cost = decoder.decode_line(shared.tables.subfield, sum, [&] {
        CC_ROLLED
        for (u32 place = 0; is_retry && place < crossing.failures; ++place) decoder.erase(crossing.failed[place]);
        if (HAS_ERASURES && !is_retry && !(member.sides[OWN].states[task.line] & HAS_DECODED))
          erase_flagged(decoder, task);
      });
      if (cost <= LIMIT || is_retry || !member.progress().retries() || !crossing.failures || crossing.failures > LIMIT)
        return cost;
    }
  }

  CC_INLINE void note_state(Side& side, u32 line, bool failed) const {
    side.states[line] = failed ? side.states[line] | FAILING : HAS_DECODED;
    if (!failed) return;
    const u32 place = atomicAdd(&side.failures, 1u);
    if (place < LISTED) side.failed[place] = u16(line);
  }

  CC_INLINE void correct(const LineDecoder<Lines>& decoder, Task task) const {
    Member& member = shared.members[task.member];
    atomicOr(&member.has_corrected, 1u);
    decoder.for_errors([&](u32 position, u32 error) {
      symbol(task, position) ^= Symbol(shared.tables.subfield.restrict(error));
      if (error) atomicOr(&member.sides[CROSSING].touched[position / 32], 1u << position % 32);
    });
  }

  CC_INLINE bool conclude(Member& member) const {
    Progress<> progress = member.progress();
    progress.conclude(Limits{}, number, !member.has_corrected, !member.sides[OWN].failures);
    member.progress_flags = u8(progress.flags), member.has_corrected = 0;
    for (u32& lines : member.sides[OWN].touched) lines = 0;
    return progress.is_going();
  }
};

CC_INLINE void Work::load() const {
  RowTeam<WIDTH>::for_rows<HEIGHT>(group, [&](u32 member, u32 row) {
    RowTeam<WIDTH>::copy(batch.received + group.array(member) * SIZE + row * WIDTH, arrays[member].row(row));
  });
  for (u32 word : shared_out(sizeof(shared.members) / 4)) reinterpret_cast<u32*>(shared.members)[word] = 0;
  if (threadIdx.x == 0) shared.pending.count = 0;
}

// Passes undo each other's changes, so these are counted against the input.
CC_INLINE void Work::count_changes() const {
  RowTeam<WIDTH>::for_rows<HEIGHT>(group, [&](u32 member, u32 row) {
    if (!shared.members[member].progress().is_solved()) return;
    const i64 start = group.array(member) * SIZE + row * WIDTH;
    u32 changed = 0, errors = 0;
    RowTeam<WIDTH>::for_symbols(batch.received + start, [&](u64 column, Symbol received) {
      const bool differs = arrays[member].row(row)[column] != received;
      changed += differs;
      errors += differs && !(HAS_ERASURES && batch.erasures[start + column]);
    });
    if (changed) atomicAdd(&shared.members[member].damage.changed, changed);
    if (errors) atomicAdd(&shared.members[member].damage.errors, errors);
  });
}

CC_INLINE void report(Member& member, const Batch& batch, i64 array) {
  member.status = member.progress().is_solved()
                      ? status_after_iteration(Promise{}, Limits{}, member.damage, member.first_costs)
                      : u8(FAILED);
  if (member.status == FAILED && !IS_FIRST) return;
  batch.status[array] = member.status;
  batch.corrected[array] = member.status == FAILED ? 0 : i32(member.damage.changed);
}

// A later stage starts from how far iteration got with a failure, and from the lines that still fail.
CC_INLINE void Work::store(Symbol* guess, u8* failed_lines) const {
  RowTeam<WIDTH>::for_rows<HEIGHT>(group, [&](u32 member, u32 row) {
    const i64 start = group.array(member) * SIZE + row * WIDTH;
    const bool has_failed = shared.members[member].status == FAILED;
    RowTeam<WIDTH>::copy(arrays[member].row(row), (has_failed ? guess : batch.codewords) + start);
    if (IS_FIRST && has_failed) RowTeam<WIDTH>::copy(batch.received + start, batch.codewords + start);
  });
  for (u32 task : shared_out(group.count * (HEIGHT + WIDTH))) {
    const u32 number = task / (HEIGHT + WIDTH), line = task % (HEIGHT + WIDTH);
    const Member& member = shared.members[number];
    if (member.status != FAILED) continue;
    const u8 state = line < HEIGHT ? member.sides[0].states[line] : member.sides[1].states[line - HEIGHT];
    failed_lines[group.array(number) * (HEIGHT + WIDTH) + line] = state & FAILING;
  }
}

extern "C" __global__ void __launch_bounds__(THREADS, RESIDENT_BLOCKS)
    specialised_product(const u8* tables, const u32* chosen, CC_DECODING_PARAMETERS, Symbol* guess, u8* failed_lines,
                        i64 arrays, u8* scratch) {
  Shared& shared = with_tables<Shared>(tables, chosen);
  const Batch batch = CC_DECODING_BATCH;
  Array* const tiles = TILES_ARE_SHARED ? reinterpret_cast<Array*>(&shared.tiles)
                                        : reinterpret_cast<Array*>(scratch) + u64(blockIdx.x) * MEMBERS;
  for_groups(chosen, arrays, [&](const Group& group) {
    const Work work{shared, maps_among<Maps>(tables), tiles, batch, group};
    work.load();
    __syncthreads();
    iterate(Limits{},
            [&](u32 number) { return number % 2 ? Pass<false>{work, number}.run() : Pass<true>{work, number}.run(); });
    work.count_changes();
    __syncthreads();
    for (u32 member : shared_out(group.count)) report(shared.members[member], batch, group.array(member));
    __syncthreads();
    work.store(guess, failed_lines);
  });
}
