"""Plots and worked reports.

For a plot, `measured` reads the points, `curves` solves the model along the sweeps, and `drawing` puts both
on a figure; `plot` is the public function that leads them. `report` writes a worked solution as HTML.
"""
