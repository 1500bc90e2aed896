"""The engine: batches of points in, and records out, with no I/O and no clock.

Start at `engine.py`. A point passes through `ingest` and `tracking`. From there, `linking` makes
passages, for which it needs only a `Scale`; and `emissions` and `decoding` make segments, for which
they need a model. `trips` and `counts` take both.
"""
