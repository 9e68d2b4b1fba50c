// M4RIE on many augmented systems. Only `reduce` is timed.
#include <m4rie/m4rie.h>

void fill(mzed_t** systems, const gf2e* field, const unsigned char* entries, int count, int rows, int columns) {
  for (int at = 0; at < count; ++at) {
    if (!systems[at]) systems[at] = mzed_init(field, rows, columns);
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < columns; ++j) mzed_write_elem(systems[at], i, j, *entries++);
    }
  }
}

void reduce(mzed_t** systems, int count, int naively) {
  for (int at = 0; at < count; ++at) (naively ? mzed_echelonize_naive : mzed_echelonize)(systems[at], 1);
}

void read_solutions(mzed_t** systems, unsigned char* x, int count, int unknowns) {
  for (int at = 0; at < count; ++at) {
    for (int i = 0; i < unknowns; ++i) *x++ = (unsigned char)mzed_read_elem(systems[at], i, unknowns);
  }
}
