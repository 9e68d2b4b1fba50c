"""An interpreter of PTX that runs a warp at a time, and counts what a GPU would issue.

`parsing` reads the text, `machine` loads it, and the C++ files run it.
"""
