"""Working expressions out, in floats or as enclosures. Nothing here knows of sympy or of sheets.

An expression is a `graph` of the table of `operations`, on which `autodiff` takes derivatives. A `tape` runs
it: on NumPy's `floats`, on `precise` single numbers, or after `assembly` in the interval `kernel`.

The kernel has several `backends`. `acceleration` decides when `compilation` is worth it, `threads` shares the
rows among the cores, and `work` counts what is done.
"""
