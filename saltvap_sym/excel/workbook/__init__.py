"""A workbook under construction, and its file.

`cells` puts formulas down a page or into loops, and `book` holds the pages, with the looks of `styles` and
the symbols and equations of `typeset`. `saving` calculates the workbook and makes its bytes, `package`
rewrites them as Excel would, and `rules` holds the file to Excel's limits.
"""
