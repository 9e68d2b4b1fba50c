"""The check of the back ends against NumPy, and its report."""
