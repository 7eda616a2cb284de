"""Match columns to variables, and read them as numbers.

`matching` finds each variable's column, and `column_units` settles its unit. `bound` then reads the rows in
chunks: `decimal_marks` tells the decimal mark, `numbers` converts the cells to SI, and `censoring` finds
those that are only limits of detection.
"""
