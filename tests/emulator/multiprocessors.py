"""What a multiprocessor of each architecture has for its resident blocks."""

# KiB of shared memory, threads and blocks.
_LIMITS = {
    70: (96, 2048, 32),
    75: (64, 1024, 16),
    80: (164, 2048, 32),
    86: (100, 1536, 16),
    89: (100, 1536, 24),
    90: (228, 2048, 32),
    100: (228, 2048, 32),
    120: (100, 1536, 24),
}


def limits_of(architecture):
    """Its shared bytes, those that the driver takes from each block, its threads and its blocks."""
    kibibytes, threads, blocks = _LIMITS[architecture]
    return kibibytes << 10, 1024 * (architecture >= 80), threads, blocks
