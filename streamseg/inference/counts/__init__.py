"""Takes closed segments and the camera's clock, and gives records of the rolling counts.

Start at `rolling.py`. `tally.py` keeps what each period adds.
"""
