"""Device arrays: NumPy arrays that can only be reached through an explicit copy."""

import inspect
import operator

import numpy as np

from .cuda import Device, get_current_stream


def wrap(value, device=None):
    if isinstance(value, tuple):
        return tuple(map(wrap, value))
    if not isinstance(value, np.ndarray | np.generic | bool | int):
        return value
    made = object.__new__(ndarray)
    made._data, made.device = np.asarray(value), device or Device()
    return made


def unwrap(value):
    if isinstance(value, tuple | list):
        return type(value)(map(unwrap, value))
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type <class 'numpy.ndarray'>")
    if not isinstance(value, ndarray):
        return value
    if value.device != Device():
        raise ValueError(f"the array is on device {value.device.id}, and the current device is {Device().id}")
    return value._data


def on_device(function, parameters):
    """NumPy's function under CuPy's names for its parameters."""
    signature = inspect.signature(eval(f"lambda {parameters}: None"))

    def call(*arguments, **keywords):
        bound = signature.bind(*arguments, **keywords)
        return wrap(function(*unwrap(bound.args), **{key: unwrap(value) for key, value in bound.kwargs.items()}))

    call.__signature__ = signature
    return call


class ndarray:
    __array_ufunc__ = None
    __hash__ = None
    shape, dtype, ndim, size, flags, strides, nbytes = (
        property(operator.attrgetter(f"_data.{name}"))
        for name in ("shape", "dtype", "ndim", "size", "flags", "strides", "nbytes")
    )

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __len__(self):
        return len(self._data)

    def __bool__(self):
        return bool(self._data)

    def __int__(self):
        return int(self._data)

    def __float__(self):
        return float(self._data)

    def __repr__(self):
        return repr(self._data)

    def __getitem__(self, key):
        parts = key if isinstance(key, tuple) else (key,)
        if any(isinstance(part, ndarray | np.ndarray | list) for part in parts):
            return wrap(unwrap(self)[unwrap(key)])
        return wrap(self._data[parts if Ellipsis in parts else (*parts, ...)], self.device)

    def __setitem__(self, key, value):
        unwrap(self)[unwrap(key)] = unwrap(value)

    def reshape(self, *shape):
        copies = not self._data.flags.c_contiguous
        return wrap((unwrap(self) if copies else self._data).reshape(*shape), self.device)

    def transpose(self, *axes):
        return wrap(self._data.transpose(*axes), self.device)

    T = property(transpose)

    def view(self, dtype=None):
        return wrap(self._data.view(dtype or self.dtype), self.device)

    def tolist(self):
        return self._data.tolist()

    def get(self, stream=None, order="C", out=None, blocking=True):
        if out is None:
            return np.array(self._data, order=order)
        self._check_transfer(out)
        stream = stream or get_current_stream()
        out[...] = ~self._data  # nothing has arrived until the stream is synchronised
        result = self._data.copy()
        stream._later(lambda: np.copyto(out, result))
        if blocking:
            stream.synchronize()
        return out

    def set(self, arr, stream=None):
        self._check_transfer(arr)
        self._data[...] = sent = arr.copy()

        def was_left_alone():
            if not np.array_equal(arr, sent):
                raise RuntimeError("host memory changed while it was being copied to the device")

        if stream:
            stream._later(was_left_alone)

    def _check_transfer(self, host):
        if not isinstance(host, np.ndarray) or (host.shape, host.dtype) != (self.shape, self.dtype):
            raise TypeError("a copy needs a NumPy array of the same shape and type")
        if not (host.flags.c_contiguous and self.flags.c_contiguous):
            raise ValueError("a copy needs contiguous arrays")


_METHODS = {
    **dict.fromkeys(("all", "any", "argmax", "max", "min", "cumsum"), "self, axis=None"),
    "argsort": "self, axis=-1",
    "astype": "self, dtype, order='K'",
    "copy": "self, order='C'",
    "fill": "self, value",
    "ravel": "self",
    "sum": "self, axis=None, dtype=None",
    "swapaxes": "self, axis1, axis2",
}
_BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "and", "or", "xor", "lshift", "rshift")
_METHODS |= {f"__{side}{name}__": "self, other" for name in _BINARY for side in ("", "r", "i")}
_METHODS |= {f"__{name}__": "self, other" for name in ("eq", "ne", "lt", "le", "gt", "ge")}
_METHODS |= {f"__{name}__": "self" for name in ("invert", "neg", "abs")}
for _name, _parameters in _METHODS.items():
    setattr(ndarray, _name, on_device(getattr(np.ndarray, _name), _parameters))
