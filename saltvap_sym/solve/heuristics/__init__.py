"""Guesses. They return points, which `certify` may or may not accept, so a fault here costs only time.

`multistart` runs Newton's method from many starts, and `bracket` between two points. `polishing` closes in on
a multiple root, and `continuum` recognises a whole range of roots. `sampling` finds a few solutions of a
Plan.
"""
