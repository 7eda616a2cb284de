"""Where a sheet meets the solver: values with units go in, and results or explanations come out.

`model` and `worksheet` are the public handles. `question` reads what is given and wanted, with
`question_remarks` and `correlation_scale` for the warnings on it, and `correlations` for its uncertainties.
`answer` solves it, through `batches` for arrays and `attempts` for fallback plans. `ranking` orders the
solutions, `explain` words what is amiss, and `result` and `statuses` hold the outcome.

`monte_carlo` and `optimum` solve many times over. `rearranging` and `listings` give formulas in place of
numbers.
"""
