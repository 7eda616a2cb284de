"""Solve for every row of a table, or over a sweep."""
