"""The tolerances that more than one module needs. All are relative, but for the ends of the range."""

EPSILON = 2.0**-52
# The range of numbers, as for typed values. An unknown is sought at zero, and at sizes between these.
SMALLEST, LARGEST = 1e-307, 1e307

# Times the size of an expression's terms: what rounding cannot tell from zero.
NOISE = 4 * EPSILON
# A value whose error may be greater is worked out again with more digits.
SHARP = 1e-11
# If that still leaves a greater error than this, a warning says so.
FEW_DIGITS = 1e-8
# A part of a 0/0 that is this small beside its terms has cancelled, and the form without the 0/0 is taken.
CANCELLED = 1e-8
# Surplus values agree if their equation misses by less. They are often results, typed back to ten digits.
CONSISTENT = 1e-9
# Roots closer than this are one number in floats, so no search tells them apart.
RESOLUTION = 1e-20
