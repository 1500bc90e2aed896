"""Takes the pieces of passages and the closed segments, and gives trips with gates and routes.

Start at `counter.py`, then `judging.py`. Every number that decides a trip is in `params.py`.
"""
