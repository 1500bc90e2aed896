"""What `notify` keeps in Redis, and what the page, the metrics and `export` read of it.

Start at `head_count.py`, which says how many people are in a space.
"""
