"""Evaluating expressions in floats, intervals or many digits. It knows nothing of sheets."""
