// The build runs this to learn the best instruction set of its own processor.
#include "support.h"

int main() {
  unsigned isa = INSTRUCTION_SETS - 1;
  while (isa && !is_supported(isa)) --isa;
  return int(isa);
}
