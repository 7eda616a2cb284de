"""Write rows to files, a block of columns at a time: `csv` as text, and `xlsx` as a workbook."""
