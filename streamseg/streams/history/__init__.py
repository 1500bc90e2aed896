"""A camera's counts by the quarter hour. Stored quarters come in; tables and files go out.

Start at `stored.py` for the format, and at `table.py` for an export.
"""
