"""A camera's kept passages: the evidence from which its past can be counted again.

`writer.py` puts new pieces into each commit, `sealing.py` packs them into blocks and drops the
oldest, and `reader.py` gives them back as the engine gave them. `table.py` is their stored form,
and `streams/store/passages.py` says where they lie in Redis.
"""
