"""Find the titles and the rows of a table.

`header` finds the rows of titles, `titles` takes each title apart, and `source` holds them with the lines
below. `screening` picks the few lines that may be no readings, and `classify_rows` judges those, with
`repeated_titles` and `summaries`.
"""
