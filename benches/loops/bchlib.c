// bchlib's C encoder and decoder on many words of packed bits, in place.
typedef int Decode(void*, const unsigned char*, unsigned, const unsigned char*, const unsigned char*, const unsigned*,
                   unsigned*);

typedef void Encode(void*, const unsigned char*, unsigned, unsigned char*);

// The parity of each word is zero beforehand.
void encode_words(Encode* encode, void* bch, unsigned char* words, int count, int length, int data_bytes) {
  for (; count--; words += length) encode(bch, words, (unsigned)data_bytes, words + data_bytes);
}

void decode_words(Decode* decode, void* bch, unsigned char* words, int count, int length, int data_bytes) {
  for (; count--; words += length) {
    unsigned places[64];
    int errors = decode(bch, words, (unsigned)data_bytes, words + data_bytes, 0, 0, places);
    while (errors-- > 0) words[places[errors] / 8] ^= (unsigned char)(1 << places[errors] % 8);
  }
}
