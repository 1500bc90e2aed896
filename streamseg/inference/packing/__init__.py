"""Takes arrays of records and gives them as msgpack, with no Python object for a field.

Start at `templates.py`.
"""
