"""Bounded algebra on sympy trees.

`functions` declares the kinds of node, and `trees` builds, substitutes into and differentiates them.
`algebra` sees a tree as a rational function of one unknown, and `isolate` solves it for that unknown.
`removable` fills in 0/0 points, after `sampling` has refuted the hopeless ones.
`domain` finds poles and edges, and `rounding` estimates the rounding error.
`integration` and `limits` give closed forms, the latter on a budget of work from `metering`. `printing`
writes a tree back as a formula.
"""
