"""The one reader of the tables that people save: a path -> sheets of cells -> a DataFrame with headings.

`table.py` is the way in. Workers import `encoding.py`, so nothing here imports pandas until a table is read.
"""
