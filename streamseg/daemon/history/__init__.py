"""Keeping a camera's history. Its input and output come in; additions for its commits go out.

Start at `keeper.py`. All goes entry by entry, so batching changes nothing.
"""
