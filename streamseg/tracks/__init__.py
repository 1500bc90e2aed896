"""The data that all layers exchange: points that come in, and records that go out.

Start at `points.py` and `records.py`.
"""
