"""Takes recorded points, and gives what the engine needs for trips: linking, gates and courses.

Start at `linking.py`, then `gates.py` and `routes.py`. Their numbers are in `params.py`.
"""
