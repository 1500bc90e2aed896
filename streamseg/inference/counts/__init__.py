"""Takes closed segments, trips and the camera's clock, and gives records of the rolling counts.

Start at `rolling.py`. `window.py` keeps the sums of one window.
"""
