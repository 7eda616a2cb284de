"""Files of rows as people save them: the one reader behind tables, fits, plots and curves, and writers."""
