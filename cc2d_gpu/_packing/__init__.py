"""Plans and field tables as the bytes that the compiled kernels read."""
