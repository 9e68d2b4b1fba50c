// Spells a kernel's parameters as a constant, three characters each: * for a pointer or = for a value, then the
// kind and the size as NumPy writes them. A pointer to void is *v1.
namespace virtual_gpu {

template <class T>
struct Spelling {
  static constexpr char form = '=', kind = T(0.5) != T(0) ? 'f' : T(-1) < T(1) ? 'i' : 'u', size = '0' + sizeof(T);
};
template <>
struct Spelling<void> {
  static constexpr char kind = 'v', size = '1';
};
template <class T>
struct Spelling<const T> : Spelling<T> {};
template <class T>
struct Spelling<T*> : Spelling<T> {
  static constexpr char form = '*';
};

struct Signature {
  char parameters[32][3];
};

template <class Function>
struct SignatureOf;
template <class... Parameters>
struct SignatureOf<void(Parameters...)> {
  static constexpr Signature value{
      {{Spelling<Parameters>::form, Spelling<Parameters>::kind, Spelling<Parameters>::size}...}};
};

}  // namespace virtual_gpu
