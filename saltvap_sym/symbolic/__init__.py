"""Algebra on sympy trees."""
