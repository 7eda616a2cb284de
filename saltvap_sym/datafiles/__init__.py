"""Files of rows as people save them: the one reader behind tables, fits, plots and curves, and writers.

`readers` gets the cells out of a file, `layout` finds its titles and rows, `columns` matches columns to
variables and reads them as SI numbers, and `writers` saves rows. `cells` and `elapsed_times` interpret single
cells for these stages.
"""
