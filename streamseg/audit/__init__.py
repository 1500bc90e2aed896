"""Comparing counts with a person's own tally.

`tally.py` reads the tally, `pairing.py` sets the counts beside it, `verdict.py` judges the pairs,
and `page.py` writes that up for a client.
"""
