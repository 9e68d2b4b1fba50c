// bchlib's C decoder on many words of packed bits, corrected in place.
typedef int Decode(void*, const unsigned char*, unsigned, const unsigned char*, const unsigned char*, const unsigned*,
                   unsigned*);

void decode_words(Decode* decode, void* bch, unsigned char* words, int count, int length, int data_bytes) {
  for (; count--; words += length) {
    unsigned places[64];
    int errors = decode(bch, words, (unsigned)data_bytes, words + data_bytes, 0, 0, places);
    while (errors-- > 0) words[places[errors] / 8] ^= (unsigned char)(1 << places[errors] % 8);
  }
}
