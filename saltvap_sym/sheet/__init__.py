"""Sheets: the file format, read into frozen objects.

`library` finds a sheet's file, perhaps among the `bundled` ones, and `toml_document` parses it; `typed` and
`from_sympy` make the same document from equations. `reading` checks it, with `functions`, and builds the
objects of `schema` and `data`. Of a finished sheet, `selection` picks a model, `provisos` finds the
conditions that derivations inherit, and `describe` makes a page to read.
"""
