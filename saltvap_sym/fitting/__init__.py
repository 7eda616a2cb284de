"""Fit the parameters of a model to measurements."""
