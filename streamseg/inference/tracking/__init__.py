"""Takes accepted rows, and gives events: a track opens, gains a point, makes a step or closes.

Start at `tracker.py`, then `lifecycle.py`. `events.py` defines what comes out.
"""
