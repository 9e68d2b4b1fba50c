// What the kernels that repair blocks as they are stored are handed. They read the received blocks, and change only the
// wrong bytes of the others.
//   BLOCK_SIZE, BLOCK_PARTS, FIRST_PART, WORDS   those of the family's Place
//   IS_FIRST                                     whether the blocks hold nothing yet
#pragma once
#include "specialised/block.h"

#define CC_STORED_PARAMETERS const u8 *received, const u8 *erasures, u8 *blocks, u8 *parts

// The words of a group are numbered block by block.
struct StoredGroup {
  const Group& group;
  const u8 *all_received, *all_erasures;
  u8 *all_blocks, *all_parts;

  CC_INLINE void start() const {
    if (IS_FIRST) copy_together(whole_block(), block(0), received(0), group.count * BLOCK_SIZE);
  }

  CC_INLINE const u8* received(u32 word) const { return all_received + start_of(word); }
  CC_INLINE const u8* erasures(u32 word) const { return all_erasures + start_of(word); }
  CC_INLINE u8* block(u32 word) const { return all_blocks + start_of(word); }
  CC_INLINE u8& part(u32 word) const {
    return all_parts[group.array(word / WORDS) * BLOCK_PARTS + FIRST_PART + word % WORDS];
  }

 private:
  CC_INLINE i64 start_of(u32 word) const { return group.array(word / WORDS) * BLOCK_SIZE; }
};
