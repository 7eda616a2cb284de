"""Calculators for Excel: the steps of a Plan, printed as cells."""
