"""Takes a table's names and cells, and gives the columns' roles and their ids, numbers and times.

Start at `columns.py`, and for times at `times.py`.
"""
