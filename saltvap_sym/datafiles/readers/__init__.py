"""Read the cells of each kind of file into a Source.

`opening` tells the kind from the content. Text is read through `reopening` and split by `text`, with `spaced`
for columns that only spaces set apart. A workbook is opened by `book`; `xlsx`, `xlsb`, `xls` or `ods` adds
its `markup`, and `workbook` picks the worksheet. `memory` takes columns that are in no file.
"""
