"""Takes Python functions over arrays, and gives compiled ones. It knows nothing of tracks.

Start at `jit.py`.
"""
