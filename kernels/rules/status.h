// The status of a codeword that a stage has found. `Promise` has the members of a plan's Guarantee.
#pragma once
#include "core/types.h"

// How a codeword differs from the received array.
struct Damage {
  u32 changed;
  u32 errors;  // the changed symbols that were not erased
  u32 erased;
};

template <class Promise>
CC_INLINE u8 status_of(const Promise& promise, Damage damage) {
  const auto [changed, errors, erased] = damage;
  const bool is_within = errors <= promise.radius && (!erased || 2 * errors + erased < promise.distance);
  if ((promise.bounded && !is_within) || (promise.erasures_only && errors)) return FAILED;
  if (promise.errors_only && erased && !errors) return FAILED;
  return !changed ? CLEAN : is_within ? CORRECTED : BEYOND_RADIUS;
}
