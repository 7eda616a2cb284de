"""The pages of a calculator."""
