"""Sheets: the file format, read into frozen objects."""
