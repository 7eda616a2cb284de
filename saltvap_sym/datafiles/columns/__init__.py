"""Match columns to variables, and read them as numbers."""
