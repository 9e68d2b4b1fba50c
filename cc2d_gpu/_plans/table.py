"""Every kernel, in an order that does not depend on which module was imported first."""

from . import bits, blocks, decoding, kernel, linear, soft  # noqa: F401  (importing a module declares its kernels)

KERNELS = tuple(sorted(kernel.KERNELS, key=lambda declared: declared.name))
