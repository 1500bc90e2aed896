"""Takes an engine's state and gives bytes, and back again.

Start at `document.py`, which says what is stored. `storing.py` fills it and reads it, and
`migration.py` makes one of what earlier releases stored.
"""
