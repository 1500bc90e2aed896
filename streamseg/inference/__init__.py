"""The engine: batches of points in, segments, trips and counts out, with no I/O and no clock.

Start at `engine.py`. A point passes through `ingest`, `tracking`, `emissions`, `decoding`,
`linking`, `trips` and `counts`, in that order. Each imports only those before it, `maths` and
`packing`.
"""
