"""The two ways of proving many plain rows at once. Each leaves a row that it cannot prove to the driver.

`cells` works in NumPy's floats, on `cell_proofs` that hold for a whole range of values. `kernel_rows` has the
kernel enclose and search each row.
"""
