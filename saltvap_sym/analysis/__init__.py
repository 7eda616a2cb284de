"""What follows from a Plan beside its solutions.

`uncertainty` carries the inputs' uncertainties through each step's tangent. `attainable` finds the range that
an input can take, to say why there is no solution.
"""
