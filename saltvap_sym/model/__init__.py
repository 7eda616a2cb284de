"""Where a sheet meets the solver: values with units go in, and results or explanations come out."""
