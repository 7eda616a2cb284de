"""From equations and the names that are given to a Plan, which does not depend on their values.

`bound_variables` settles what varies inside integrals and limits, and each equation becomes a `relation`.
`matching` finds the blocks that must be solved together, and `plan` puts them in order as steps.

A step is then made ready in the ways that it needs: as a `closed_form`, as `branches` for each side of a
choice, or as a `block` for a search, with its `tearing`, its `redundant_constraints` and its
`singular_points`. `reduction` turns a block into one equation, and `conditions` lowers a sheet's
inequalities. `elimination` gives formulas to show and to export.
"""
