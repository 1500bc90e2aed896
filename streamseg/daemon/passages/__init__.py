"""A camera's kept passages: the evidence from which its past can be counted again.

`writer.py` puts new pieces into each commit, `sealing.py` packs them into blocks and drops the
oldest, `reader.py` gives them back as the engine gave them, and `counting.py` counts them again.
`table.py` is their stored form, and `streams/store/passages.py` says where they lie.
"""
