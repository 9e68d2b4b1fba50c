// Where an extended line has its border. A null `extension` stands for a line without one.
#pragma once
#include "core/job.h"

// A GPU's kernel is compiled with or without borders, so that plain codes spend no registers on them.
#ifdef CC_EXTENDED
CC_INLINE bool is_extended(bool by_the_plan) { return CC_EXTENDED && by_the_plan; }
#else
CC_INLINE bool is_extended(bool by_the_plan) { return by_the_plan; }
#endif

CC_INLINE const Extension* if_extended(const Table<Extension>& one_or_none) {
  return is_extended(one_or_none.size) ? one_or_none.data() : nullptr;
}

template <class T>
CC_INLINE Strided<T> base_of(Strided<T> line, const Extension* extension) {
  return extension ? line.from(extension->start) : line;
}
CC_INLINE u32 base_length(u32 length, const Extension* extension) { return length - (extension != nullptr); }

// The greatest 2e + f that a line decodes from, when its base has so many syndromes.
CC_INLINE u32 cost_limit(u32 syndromes, const Extension* extension) {
  return extension ? greater(syndromes, extension->coset_run.length) : syndromes;
}

template <class F>
CC_INLINE typename F::V sum_of(const F& f, Strided<typename F::T> line, u32 length) {
  typename F::V sum = F::splat(0);
  CC_UNROLL_FOUR
  for (u32 j = 0; j < length; ++j) sum = f.add(sum, F::load(line[j]));
  return sum;
}
