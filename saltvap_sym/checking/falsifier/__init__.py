"""Look for a state in which a claim fails.

`drawing` draws numbers and curves, `states` solves the premises for the other variables, and `refinement`
takes each state to many digits. `trial` leads the search and judges the conclusion in each state, with
`counterexample_search` for where to look and `divergence` for integrals without a value.
"""
