// Runs launches in a library that was built for another processor. tests/arm/bridge.py is the other end.
//
// A request is nine numbers, the job, and then each buffer as its size, the job's words that point to it, and its
// bytes. The reply is every buffer again.
#include <dlfcn.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <utility>
#include <vector>

static void receive(void* data, uint64_t size) {
  if (size && fread(data, size, 1, stdin) != 1) exit(0);
}

int main(int, char** arguments) {
  void* const library = dlopen(arguments[1], RTLD_NOW);
  if (!library) return fputs(dlerror(), stderr), 1;
  using Run = int (*)(unsigned, unsigned, unsigned, unsigned, bool, const void*, unsigned long long);
  const auto run = Run(dlsym(library, "cc2d_run"));
  const auto histogram = reinterpret_cast<void (*)(unsigned, const void*)>(dlsym(library, "cc2d_histogram"));
  const uint64_t usable = reinterpret_cast<unsigned (*)()>(dlsym(library, "cc2d_usable_isas"))();
  fwrite(&usable, sizeof usable, 1, stdout);
  for (fflush(stdout);; fflush(stdout)) {
    struct {
      uint64_t is_histogram, isa, kernel, fields, field, many, sink_bytes, job_words, buffers;
    } request;
    receive(&request, sizeof request);
    std::vector<uint64_t> job(request.job_words);
    receive(job.data(), 8 * job.size());
    std::vector<std::pair<void*, uint64_t>> buffers(request.buffers);
    for (auto& [data, size] : buffers) {
      uint64_t pointers;
      receive(&size, 8);
      receive(&pointers, 8);
      data = aligned_alloc(64, size / 64 * 64 + 64);
      receive(data, size);
      for (; pointers; pointers &= pointers - 1) job[__builtin_ctzll(pointers)] = reinterpret_cast<uint64_t>(data);
    }
    if (request.is_histogram)
      histogram(request.isa, job.data());
    else if (!run(request.isa, request.kernel, request.fields, request.field, request.many, job.data(),
                  request.sink_bytes))
      return 1;
    for (auto& [data, size] : buffers) {
      fwrite(data, 1, size, stdout);
      free(data);
    }
  }
}
