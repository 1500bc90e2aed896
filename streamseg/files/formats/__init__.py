"""Takes a file's bytes, and gives a table of unparsed cells. One module reads each kind of file.

Start at `detect.py`.
"""
