"""Takes the pieces of passages, and gives events: crossings of lines and visits to zones.

Start at `reading.py`, the one function that reads events off a path. `counter.py` keeps its state
from piece to piece. Every number that decides an event is in `params.py`.
"""
