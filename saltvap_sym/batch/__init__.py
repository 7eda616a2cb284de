"""Solve for every row of a table, or over a sweep.

`typed` makes the model, and `inputs` opens the table and matches its columns to variables. `cases` and
`sweep` repeat each row for every case and every point of a grid, `rows` solves a block of rows, `usage` notes
what went unused, and `output` writes the results. `job` leads these stages, and `table` is the public
function.
"""
