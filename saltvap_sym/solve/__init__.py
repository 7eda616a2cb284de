"""From a Plan and values to every solution.

`solutions` is the way in. It offers the rows to the `vectorised` paths, which keep only those that they can
prove. The `driver` takes each row that is left through the Plan's `steps`, with more digits where it must.
`heuristics` propose points to those, and are never trusted. A `run` has the solutions as a `frame`, the rows
whose list is proved complete, and the `events` that explain the others.

`given_values` encloses what was typed, `effort` has the budgets, `trace` records each step's route and work,
`memory` serves a worksheet, and `tracking` a fit.
"""
