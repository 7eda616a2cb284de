"""The pages of a calculator.

`inputs` reads the typed cells, with the drop-downs of `units` and `cases` and the editable `tables`.
`calculator` writes the workings, and `front` what the user sees of them, in the formats of `digits`. `batch`,
`chart` and `about` add the rest.
"""
