// C functions that forward to Python ones. Unlike a ctypes callback, they let an exception through to the caller.
//
// Every replaced function takes at most twelve integers or pointers, and reading more than were passed is harmless.
#include <stddef.h>
#include <stdint.h>

#include <array>
#include <utility>

extern "C" {
struct Object;
extern Object _Py_NoneStruct;
Object* PyObject_CallFunction(Object*, const char*, ...);
intptr_t PyLong_AsSsize_t(Object*);
void Py_IncRef(Object*);
void Py_DecRef(Object*);
int PyGILState_Ensure();
void PyGILState_Release(int);
}

namespace {

struct Slot {
  Object* function;
  bool returns_object;
  intptr_t on_error;
};
constexpr size_t SLOTS = 96;
Slot slots[SLOTS];
size_t used;
bool retired;

intptr_t forward(const Slot& slot, const intptr_t* a) {
  if (retired) {
    if (slot.returns_object) Py_IncRef(&_Py_NoneStruct);
    return slot.returns_object ? reinterpret_cast<intptr_t>(&_Py_NoneStruct) : 0;
  }
  const int held = PyGILState_Ensure();
  Object* result = PyObject_CallFunction(slot.function, "nnnnnnnnnnnn", a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7],
                                         a[8], a[9], a[10], a[11]);
  intptr_t value = result ? reinterpret_cast<intptr_t>(result) : slot.on_error;
  if (result && !slot.returns_object) {
    value = PyLong_AsSsize_t(result);
    Py_DecRef(result);
  }
  PyGILState_Release(held);
  return value;
}

template <size_t Number, class... Words>
intptr_t entry(Words... words) {
  const intptr_t arguments[] = {words...};
  return forward(slots[Number], arguments);
}

template <size_t... Numbers>
auto entries(std::index_sequence<Numbers...>) {
  using W = intptr_t;
  return std::array{&entry<Numbers, W, W, W, W, W, W, W, W, W, W, W, W>...};
}

}  // namespace

extern "C" void* trampoline_to(Object* function, bool returns_object, intptr_t on_error) {
  if (used == SLOTS) return nullptr;
  Py_IncRef(function);
  slots[used] = {function, returns_object, on_error};
  return reinterpret_cast<void*>(entries(std::make_index_sequence<SLOTS>())[used++]);
}

// CuPy still frees things while Python shuts down, when the Python functions can no longer run.
extern "C" void retire_trampolines() { retired = true; }
