"""Find the titles and the rows of a table."""
