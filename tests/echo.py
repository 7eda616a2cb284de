"""A sheet that copies each input to an output, and so shows how a cell was read."""

import csv
import io

ECHO = """\
format = 1
equations = { a.formula = 'y = x', b.formula = 'q = p', c.formula = 'U = T' }
[variables]
x = {}
y = {}
p.unit = 'Pa'
q.unit = 'Pa'
T.unit = 'K'
U.unit = 'K'
"""


def column(text, title):
    """The numbers under a title of the output, with None for a blank."""
    return [float(row[title]) if row[title] else None for row in csv.DictReader(io.StringIO(text))]
