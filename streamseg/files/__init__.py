"""Takes track files of any format, and gives points. Also writes points and records to files.

Start at `read.py`. `formats` turns a file into a table of cells, `rows.py` turns the cells into
points with the help of `parsing`, and `joining.py` makes one table of several files.
"""
