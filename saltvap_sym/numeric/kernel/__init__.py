"""Interval arithmetic on single numbers, written once for every back end.

`reals` has the numbers and their functions. `intervals` and `elementary` enclose each operation, `curves`
does so for measured curves, and `projections` runs them backward. `interpreter` runs a tape of such
operations, and `quadrature` the integrals on it.

The same source runs as plain Python, on many digits and compiled (see `numeric.backends`). So it keeps to
what all three can do: it allocates nothing, raises nothing, and never divides by zero. Each function's
annotations are its compiled signature, and a list stands for a buffer of fixed length that the caller owns.
"""
