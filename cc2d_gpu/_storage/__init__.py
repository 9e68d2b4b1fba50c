"""Arrays in files, and files in arrays."""
