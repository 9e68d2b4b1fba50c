"""With this folder on PYTHONPATH, any Python program finds two virtual GPUs under the real CuPy."""

import virtual_gpu

virtual_gpu.install()
