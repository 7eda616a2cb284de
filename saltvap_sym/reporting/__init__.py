"""Plots and worked reports."""
