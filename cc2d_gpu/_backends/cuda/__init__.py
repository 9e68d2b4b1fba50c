"""The `cuda` back end: the kernels of kernels/, compiled by NVRTC and launched through CuPy."""
