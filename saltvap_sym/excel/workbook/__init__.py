"""A workbook under construction, and its file.

`cells` puts formulas down a page or into loops, and `book` holds the pages, with the looks of `styles` and
the symbols and equations of `typeset`. `saving` makes the workbook's bytes: `calculation` works out its
values, `rows` writes its cells, and `package` rewrites the rest as Excel would. `rules` holds the file to
Excel's limits.
"""
