"""Every kernel, in an order that does not depend on which module was imported first."""

# Importing a module declares its kernels.
from . import beyond, bits, blocks, cooling, counting, decoding, detection, filling, kernel, linear, noise, soft  # noqa: F401

KERNELS = tuple(sorted(kernel.KERNELS, key=lambda declared: declared.name))
