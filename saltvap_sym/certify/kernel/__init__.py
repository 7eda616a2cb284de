"""The search of one box at a time, as the textbooks have it, under the rules of `numeric.kernel`.

`layout` has the buffers. `hc4` and `newton` narrow a box and lose no root, `edges` rules out one that holds
a singular point, and `existence` shows that one holds exactly one root. `bisection` chooses where to cut,
and `branch_and_prune` puts them together.
"""
