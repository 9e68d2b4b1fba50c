"""What Python and the kernels agree on: each kernel's plan and buffers, declared once.

The build runs `header` to write the C++ side, before anything is installed. So this folder imports
the standard library alone.
"""
