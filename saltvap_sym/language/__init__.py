"""The formula language: text to syntax tree, its dimensions, and the tree as sympy or LaTeX."""
