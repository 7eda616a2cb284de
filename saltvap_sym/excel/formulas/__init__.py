"""Expressions as Excel formulas.

`printer` prints an expression, and hands measured curves to `curves` and integrals and limits to `calculus`.
`quantities` and `percentages` read and show the values that a user types, and `checks` prints the tests that
a solution must pass.
"""
