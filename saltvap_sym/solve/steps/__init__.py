"""The kinds of step, each with the one `interface`: `solve` for a candidate, and `tangent` at a solution.

`methods` chooses the kind: a `check` of surplus values, a `closed_form`, a `search`, or `branches` for each
side of an `if`. A search takes its `constants` first, with limits from their `neighbourhood` where they have
no value. `admission` turns a step's Paving into its outcome, and `pivots` checks what elimination divided by.
"""
