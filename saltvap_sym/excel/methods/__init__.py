"""Ways of solving a step in cells.

`working` goes through a Plan. For each step, `proposals` gives candidates: from a closed form, from the root
search of `roots` between the points of `separators`, or from `newton`, which iterates on `torn_steps` from
the points of `starts`. `ranking` orders those that pass, and `reasons` says why none does. `uncertainty` then
propagates the inputs' uncertainties with `sensitivities`, which `newton` uses too.
"""
