"""Prove a claim by algebra.

`laws` works the premises that hold for all x into a `setting`, and `well_definedness` finds what the
conclusion needs to be real. `proof` leads the attempts: `integrals` closes the integrals, and `elimination`
removes variables until `normal_form` shows the goal to be zero. That rests on `polynomials`, `signs` and
`stand_ins`.
"""
