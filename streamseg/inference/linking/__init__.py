"""Takes accepted rows, and gives passages: each object's linked path with times, in pieces.

It needs only a `Scale`. Start at `linker.py`, then `chaining.py`, which gathers points into
`tracklets`, splits those where an id seems to change person, and joins ends to starts. Every number
that decides a link is in `params.py`.
"""
