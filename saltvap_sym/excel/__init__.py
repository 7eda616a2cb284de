"""Calculators for Excel: the steps of a Plan, printed as cells.

`design` decides what the calculator lists, and `sums` makes the tables of its sums editable. `pages` lays out
each worksheet, with `methods` to solve each step in cells and `formulas` to print the expressions. `workbook`
holds the cells, calculates them and makes the file. `export` is the public function that leads these stages,
and compares the workbook with the engine.
"""
