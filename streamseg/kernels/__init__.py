"""Takes Python functions over arrays, and gives compiled ones. It knows nothing of tracks.

Start at `jit.py`. `structs.py` has the records that kernels work on.
"""
