"""The numbers that Python and C++ must agree on. The build writes each one into generated/constants.h."""

import enum

NONE = 0xFFFFFFFF  # in place of a position, an index or a count
NO_POWER = 0xFFFF  # the same in a table of 16-bit entries
WARP = 32  # threads of a GPU that run in step

# Linear maps and the line decoder.
MOST_ADDITIVE_TERMS = 256  # of a polynomial that the additive transform evaluates
SEARCH_SPAN = 16  # positions that Chien's search takes at a time on a CPU
MOST_UNBLOCKED_TERMS = 32  # where weights are large, a longer sum of powers goes by Horner's rule on blocks
MOST_EXHAUSTIVE_POSITIONS = 24  # Method I tries at most 2^this many patterns
POSITION_SPAN = 64  # positions whose powers a locator's table holds: a multiple of every vector's lanes

# Sizes of the specialised GPU kernels' records, by which the host chooses a block. Each kernel asserts its own.
PIECE_BYTES = 16  # of the widest load, to which every table is padded
TASK_BYTES = 4
ITERATING_ARRAY_BYTES = 24  # of what product iteration keeps for an array, beside its lines

# The bits of a float32 LLR. Without its sign, they order as its reliability does.
SIGN_BIT = 0x80000000
INFINITE_RELIABILITY = 0x7F800000
LEAST_RELIABILITY = 0x00800000  # the least normal number; any less counts as zero
MANTISSA_BITS = 23
EXPONENT_BIAS = 127

# Metrics, relative to an array's mean exponent.
HEAVIEST_SHIFT = 11  # a weight is clipped at so many doublings above the mean
COARSE_FRACTION_BITS = 4  # a coarse weight has so many bits below the mean
COARSE_LEVELS = 128  # and is clipped as int8 would be
EVIDENCE_UNIT = 1 << 16  # the parts into which a bit of evidence is divided

# Chase-Pyndiah decoding.
SUMMED_RANKS = 6  # beta is half the sum of so many of a line's least reliabilities
MOST_EXTRINSIC = 255
ALPHA_FRACTION_BITS = 3
MOST_SCALED_EXPONENT = 249  # so that an extrinsic value in the scale of the LLRs stays finite
MOST_RECTANGLES = 4  # that are flipped in one codeword
SEARCHED_RANKS = 4  # of a line's least values; also the greatest distance at which it is searched
SEARCHED_LENGTH_BITS = 12  # a longer line is not searched, so that a rectangle and its cost fit one key
WORD_MARGIN = 8  # a word that gains no more is not followed up: a rectangle that gains has better lines
SATURATED_COST = 8000  # of flipping a bit that may be known: more than all of a rectangle's other bits can gain

# Fast noise.
THREEFRY_PARITY = 0x1BD11BDA
FLAT_COLUMNS = 32  # a memoryless channel draws its words as if its symbols lay in rows of this length
GUIDE_BITS = 8  # a table of gaps has a guide of 2^this many straight pieces
WIDEST_INTEGERS = 16  # the most 32-bit lanes of any vector
SEGMENT_BITS = 5  # a table of quantiles has 2^this many straight segments for each halving of the tail
STEP_BITS = 11  # and a segment has 2^this many steps
SLOPE_BITS = 12  # the low bits of a segment's entry; the others are its start
TAIL_SEGMENTS = 2048  # in the table of one tail
REFINED_BELOW = 1 << 16  # a word whose place in its tail is less than this gets 32 more bits
ANGLE_FRACTION_BITS = 20  # of a scratch's sine and cosine
PLACE_FRACTION_BITS = 8  # of its middle

# Cooling, whose logarithms are in fixed point.
NAT_BITS = 32  # below the unit of one nat
LOGISTIC_STEP_BITS = 7  # its tables have 2^this many straight pieces for each nat
RANK_GUIDE_BITS = 10  # the top bits of a draw that shorten the search for its outcome
NO_WEIGHT_BITS = 62  # a weight of zero has the logarithm -2^this

# The trellis detector, whose LLRs are in sixteenths of a nat.
MOST_SAMPLE = 8191
MOST_RESULT = 2047
MOST_BELIEF = 127
DETECTOR_MARGIN = 3  # positions of zeros before the lines in its memory
SIXTEENTHS_A_LEVEL = 4  # turbo equalisation converts between the detector's and the decoder's values by this


class InstructionSet(enum.IntEnum):
    """A CPU's instruction sets, from the weakest."""

    PORTABLE = 0
    NEON = 1
    AVX2 = 2
    AVX512BW = 3
    AVX512 = 4


class Ending(enum.IntEnum):
    """How a launch on the CPU ended."""

    OUT_OF_MEMORY = 0
    FINISHED = 1
    STOPPED = 2
