"""Backups: cameras' keys go from Redis into a file, and from it into any supported server.

Read `archive.py` first, for the format. `saving.py` and `restoring.py` are the two directions.
"""
