"""Takes scored events, and gives closed segments with their labels.

Start at `segmenter.py`. Its kernel, in `decoder.py`, runs `viterbi.py` for each track.
"""
