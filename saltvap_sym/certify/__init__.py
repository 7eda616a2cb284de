"""The trusted core. Whatever it says of a box, empty or holding one root, rests on enclosures alone.

A step's bounds start as a `paving` that is all undecided. Only the functions of this package return one with
less undecided, so a caller that forgets one loses the claim to have every root, and cannot gain it.

- `closed_form` settles a paving by formulas for the roots, whose premises it checks.
- `search` settles one by branch and prune, which `kernel` does on a `system`, and adds roots near guesses.
- `conditions` judges a sheet's inequalities, and drops the boxes in which one fails throughout.
- `range_ends` drops the slivers at sizes that no float has.
- `multiple_roots` settles what Newton's operator cannot, with the last digits, by `rolle` or at a point.
- `numerical_limit` takes a limit at given values as a root. It is the one test here that is not a proof.
- `many_rows` and `monotone` prove for many rows of values at once.
"""
