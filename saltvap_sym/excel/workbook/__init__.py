"""A workbook under construction, and its file."""
