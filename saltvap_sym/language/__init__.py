"""The formula language: text to syntax tree, its dimensions, and the tree as sympy or LaTeX.

`syntax` parses the text. `semantics` resolves its names in a `scope`, with `dependence` for what varies along
a derivative and `constant_folding` to refuse what is no number. `dimensions` checks the result. `conversion`
turns it into sympy, with `total_derivatives`, and `latex` typesets it. `formula` puts these together, and
`inequalities` turns conditions into signs and back.
"""
