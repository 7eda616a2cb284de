"""Fit the parameters of a model to measurements.

`fit` reads the table, and `regression` leads the rest. `residuals` gives the residuals and their Jacobian,
`weighting` puts them in units of the uncertainties, and `objective` binds them to the rows. `least_squares`
finds the optimum, `statistics` its standard errors, and `alternatives` any other that is as good. `result`
presents the fit, and `saving` writes it as a sheet with the help of `entries`.
"""
