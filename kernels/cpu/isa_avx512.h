// AVX-512 with GFNI, which multiplies in binary fields.
#pragma once
#include "cpu/isa_avx512bw.h"

struct Isa : Avx512bw {
  static constexpr bool gfni = true;

  // An 8x8 bit matrix times each byte, or times its inverse in Rijndael's field.
  static CC_INLINE Bytes affine(u64 matrix, Bytes value) {
    return Bytes(_mm512_gf2p8affine_epi64_epi8(__m512i(value), broadcast(matrix), 0));
  }
  static CC_INLINE Bytes affine_inverse(u64 matrix, Bytes value) {
    return Bytes(_mm512_gf2p8affineinv_epi64_epi8(__m512i(value), broadcast(matrix), 0));
  }
  static CC_INLINE Bytes rijndael_product(Bytes a, Bytes b) {
    return Bytes(_mm512_gf2p8mul_epi8(__m512i(a), __m512i(b)));
  }

 private:
  static CC_INLINE __m512i broadcast(u64 matrix) {
    __m512i copies = _mm512_set1_epi64(i64(matrix));
#if defined(__clang__) && defined(__AVX512F__)
    asm("" : "+v"(copies));  // older clang misencodes GFNI's offset when it folds the broadcast in
#endif
    return copies;
  }
};
