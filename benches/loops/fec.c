// libfec on many words. Each function decodes in place.
#include <fec.h>
#include <stddef.h>

void decode_bytes(void* rs, unsigned char* words, int count, int length) {
  for (int word = 0; word < count; ++word) decode_rs_char(rs, words + (size_t)word * length, NULL, 0);
}

void decode_integers(void* rs, unsigned* words, int count, int length) {
  for (int word = 0; word < count; ++word) decode_rs_int(rs, words + (size_t)word * length, NULL, 0);
}

// Every row, then every column.
void decode_blocks(void* for_rows, void* for_columns, unsigned char* blocks, int count, int rows, int columns) {
  for (; count--; blocks += rows * columns) {
    decode_bytes(for_rows, blocks, rows, columns);
    for (int j = 0; j < columns; ++j) {
      unsigned char column[255];
      for (int i = 0; i < rows; ++i) column[i] = blocks[i * columns + j];
      if (decode_rs_char(for_columns, column, NULL, 0) <= 0) continue;
      for (int i = 0; i < rows; ++i) blocks[i * columns + j] = column[i];
    }
  }
}
