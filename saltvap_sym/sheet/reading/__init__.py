"""Read the parts of a TOML document into a Sheet.

`reader` leads. It takes other sheets' equations from `imports`, names from `declarations`, and formulas and
derivations from `premises`. `infer_differences` then marks ambiguous variables, and `cases` and `figures` are
read last.
"""
