// ISA-L on stripes of its own layout: k buffers of `width` bytes give r buffers of parity.
#include <isa-l/erasure_code.h>
#include <stddef.h>

void encode_stripes(unsigned char* tables, unsigned char* data, unsigned char* parity, int stripes, int width, int k,
                    int r) {
  for (; stripes--; data += (size_t)k * width, parity += (size_t)r * width) {
    unsigned char *sources[255], *targets[255];
    for (int i = 0; i < k; ++i) sources[i] = data + (size_t)i * width;
    for (int i = 0; i < r; ++i) targets[i] = parity + (size_t)i * width;
    ec_encode_data(width, k, r, tables, sources, targets);
  }
}
